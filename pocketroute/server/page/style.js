// How the map looks. Labels use the device's own fonts, so there are no glyphs to load.

const FERRY = 10;
const NOTHING = { type: "FeatureCollection", features: [] };
const FONT = ["sans-serif"];
const rank = ["get", "rank"], isMain = ["<=", rank, 4];
export const LEVEL_COLOURS = ["#8e24aa", "#00897b", "#d84315", "#455a64", "#ad1457"];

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

const label = (id, layer, layout, colour, more = {}) => ({
  id,
  source: "map",
  "source-layer": layer,
  type: "symbol",
  layout: { "text-field": ["get", "name"], "text-font": FONT, ...layout },
  paint: { "text-color": colour, "text-halo-color": "#fff", "text-halo-width": 1.5 },
  ...more,
});

// A road with only a number has it for a name too.
const streetNames = (id, minzoom, filter, size, layout = {}) => label(id, "roads", {
  "symbol-placement": "line",
  "symbol-spacing": 220,
  "text-max-angle": 40,
  "text-size": ["interpolate", ["linear"], ["zoom"], 13, size - 1.5, 17, size],
  ...layout,
}, "#333b46", { minzoom, filter: ["all", filter, ["!=", ["get", "name"], ["get", "ref"]]] });

// Draws the one-way arrow, and the plate behind a road's number.
export function addImages(map) {
  const add = (name, width, height, paint, options = {}) => {
    const pen = Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
    paint(pen);
    map.addImage(name, pen.getImageData(0, 0, width, height), { pixelRatio: 2, ...options });
  };
  add("arrow", 28, 16, (pen) => {
    pen.fillStyle = "#6b7686";
    pen.fill(new Path2D("M0 6.5h16V2l12 6-12 6V9.5H0z"));
  });
  add("plate", 32, 32, (pen) => {
    Object.assign(pen, { fillStyle: "#fff", strokeStyle: "#7a6a48", lineWidth: 2 });
    const plate = new Path2D("M7 1h18q6 0 6 6v18q0 6-6 6H7q-6 0-6-6V7q0-6 6-6z");
    pen.fill(plate);
    pen.stroke(plate);
  }, { stretchX: [[8, 24]], stretchY: [[8, 24]], content: [6, 4, 26, 28] });
}

export function styleFor(about) {
  const level = ["get", "level"], isLowest = ["==", level, 1];
  const byLevel = ["step", level, ...LEVEL_COLOURS.flatMap((colour, index) => (index ? [index + 1, colour] : [colour]))];
  const importance = ["get", "importance"];
  return {
    version: 8,
    sources: {
      map: {
        type: "vector",
        tiles: [`${new URL("tiles", document.baseURI)}/{z}/{x}/{y}.mvt`],
        maxzoom: about.last_zoom,
        attribution: about.attribution,
      },
      ...Object.fromEntries(["routes", "gaps", "closures", "cells"].map((name) => [name, { type: "geojson", data: NOTHING }])),
    },
    layers: [
      { id: "ground", type: "background", paint: { "background-color": "#f2f1ea" } },
      { id: "water", type: "fill", source: "map", "source-layer": "water", paint: { "fill-color": "#b5d6ea" } },
      roads("ferries", ["==", rank, FERRY], { "line-color": "#6f9fc8", "line-dasharray": [4, 4] }),
      roads("paths", ["all", [">=", rank, 8], ["<", rank, FERRY]], {
        "line-color": "#b5a493",
        "line-width": ["interpolate", ["linear"], ["zoom"], 13, 0.5, 18, 2],
        "line-dasharray": [2, 2],
      }),
      roads("kerbs", ["<", rank, 8], {
        "line-color": byRank("#c9853a", "#c2a559", "#a9aca6", "#b4b7b1", "#c3c6c0"),
        "line-width": width(2.4),
        "line-opacity": ["interpolate", ["linear"], ["zoom"], 10, byRank(1, 1, 0.5, 0.2, 0.2), 13, 1],
      }),
      roads("roads", ["<", rank, 8], {
        "line-color": byRank("#f6b26b", "#fbe29a", "#fff", "#fff", "#fff"),
        "line-width": width(0),
      }),
      {
        id: "oneways",
        type: "symbol",
        source: "map",
        "source-layer": "oneways",
        minzoom: 15,
        filter: ["<", rank, FERRY],
        layout: { "symbol-placement": "line", "symbol-spacing": 110, "icon-image": "arrow", "icon-padding": 1 },
      },
      line("cells", "cells", { "line-color": byLevel, "line-width": 1.6 }, { filter: isLowest }),
      line("upper-cells", "cells", {
        "line-color": byLevel,
        "line-width": 2.5,
        "line-dasharray": [2, 2],
      }, { filter: ["!", isLowest] }),
      line("route-borders", "routes", { "line-color": "#fff", "line-width": 8 }),
      line("routes", "routes", {
        "line-color": ["case", ["get", "chosen"], "#1660c9", "#8fa6c6"],
        "line-width": 5,
      }),
      line("gaps", "gaps", { "line-color": "#1d2530", "line-width": 4, "line-dasharray": [0, 2] }),
      // Where labels collide, the later layer's is shown.
      streetNames("street-names", 14, ["!", isMain], 12),
      label("road-numbers", "roads", {
        "symbol-placement": "line",
        "symbol-spacing": 420,
        "text-field": ["get", "ref"],
        "text-size": 10,
        "text-rotation-alignment": "viewport",
        "text-padding": 12,
        "icon-image": "plate",
        "icon-text-fit": "both",
        "icon-rotation-alignment": "viewport",
      }, "#4a3f28", { filter: ["all", ["has", "ref"], ["<", rank, 7]] }),
      // Spacing gives no label to a short line that a tile's edge cuts, so such a one gets it in its middle.
      streetNames("main-street-names-centred", 12, isMain, 13, { "symbol-placement": "line-center", "text-padding": 24 }),
      streetNames("main-street-names", 12, isMain, 13, { "symbol-spacing": 320 }),
      line("closures", "closures", { "line-color": "#c9302c", "line-width": 7 }),
      line("closure-stripes", "closures", { "line-color": "#fff", "line-width": 3, "line-dasharray": [1, 3] }),
      label("place-names", "places", {
        "text-size": ["interpolate", ["linear"], importance, 3, 11, 9, 16],
        "text-padding": 8,
        "symbol-sort-key": ["-", importance],
      }, "#1d2530"),
    ],
  };
}
