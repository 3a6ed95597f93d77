// How the map looks. Labels use the device's own fonts, so there are no glyphs to load.

const FERRY = 10;
const NOTHING = { type: "FeatureCollection", features: [] };
const FONT = ["sans-serif"];
const rank = ["get", "rank"];

// By rank: motorway and trunk, primary and secondary, tertiary, street, service road.
const byRank = (major, main, middle, street, minor) =>
  ["step", rank, major, 2, main, 4, middle, 5, street, 7, minor];

const width = (extra) => [
  "interpolate", ["exponential", 1.5], ["zoom"],
  6, byRank(...[1.2, 0.7, 0.4, 0.2, 0.1].map((w) => w + extra / 4)),
  12, byRank(...[3, 2.2, 1.6, 0.7, 0.4].map((w) => w + extra / 2)),
  18, byRank(...[20, 17, 14, 11, 6].map((w) => w + extra)),
];

const line = (id, source, paint, more = {}) => ({
  id, source, type: "line", paint, layout: { "line-cap": "round", "line-join": "round" }, ...more,
});
const roads = (id, filter, paint) => line(id, "map", paint, { "source-layer": "roads", filter });

const label = (id, layer, layout, colour) => ({
  id,
  source: "map",
  "source-layer": layer,
  type: "symbol",
  layout: { "text-field": ["get", "name"], "text-font": FONT, ...layout },
  paint: { "text-color": colour, "text-halo-color": "#fff", "text-halo-width": 1.5 },
});

export function styleFor(about) {
  const isLowest = ["==", ["get", "level"], 1];
  const importance = ["get", "importance"];
  return {
    version: 8,
    sources: {
      map: {
        type: "vector",
        tiles: [`${new URL("tiles", document.baseURI)}/{z}/{x}/{y}.mvt`],
        maxzoom: about.last_zoom,
        bounds: about.bounds,
        attribution: about.attribution,
      },
      routes: { type: "geojson", data: NOTHING },
      cells: { type: "geojson", data: NOTHING },
    },
    layers: [
      { id: "ground", type: "background", paint: { "background-color": "#eef0ea" } },
      roads("ferries", ["==", rank, FERRY], { "line-color": "#8db4d8", "line-dasharray": [4, 4] }),
      roads("paths", ["all", [">=", rank, 8], ["<", rank, FERRY]], {
        "line-color": "#b5a493",
        "line-width": ["interpolate", ["linear"], ["zoom"], 13, 0.5, 18, 2],
        "line-dasharray": [2, 2],
      }),
      roads("kerbs", ["<", rank, 8], {
        "line-color": byRank("#c9853a", "#c2a559", "#a9aca6", "#b4b7b1", "#c3c6c0"),
        "line-width": width(2.4),
      }),
      roads("roads", ["<", rank, 8], {
        "line-color": byRank("#f6b26b", "#fbe29a", "#fff", "#fff", "#fff"),
        "line-width": width(0),
      }),
      line("cells", "cells", { "line-color": "#7b3fb8", "line-width": 1.6 }, { filter: isLowest }),
      line("upper-cells", "cells", {
        "line-color": "#7b3fb8",
        "line-width": ["get", "level"],
        "line-opacity": 0.45,
        "line-dasharray": [2, 2],
      }, { filter: ["!", isLowest] }),
      line("route-borders", "routes", { "line-color": "#fff", "line-width": 8 }),
      line("routes", "routes", {
        "line-color": ["case", ["get", "chosen"], "#1660c9", "#8fa6c6"],
        "line-width": 5,
      }),
      label("street-names", "roads", { "symbol-placement": "line", "text-size": 12 }, "#3c4450"),
      label("place-names", "places", {
        "text-size": ["interpolate", ["linear"], importance, 3, 11, 9, 16],
        "text-padding": 8,
        "symbol-sort-key": ["-", importance],
      }, "#1d2530"),
    ],
  };
}
