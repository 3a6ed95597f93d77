// The map page: what the user has chosen, and asking the server again when that changes.

import { ask, byId, collection, make, tell, turns } from "./common.js";
import { End } from "./ends.js";
import { showHeights } from "./heights.js";
import { showReads, showRoutes } from "./panels.js";
import { styleFor } from "./style.js";

const ROUTE_OPTIONS = "alternatives=2&steps=true&overview=full&geometries=geojson&voice_instructions=false&banner_instructions=false";
const NEAR_PIXELS = 8;

class Page {
  constructor(map, about) {
    Object.assign(this, { map, routes: [], closures: [], begin: turns() });
    this.options = ROUTE_OPTIONS + (about.has_heights ? "&annotations=distance,heights" : "");
    this.spot = new maplibregl.Marker({ element: make("div", { className: "spot" }) });
    const changed = (isFar) => this.refresh(isFar);
    this.ends = [new End(map, "from", "#1d8a4a", changed), new End(map, "to", "#c9302c", changed)];
    byId("metric").append(...about.metrics.map((name) => make("option", { value: name, selected: name === "car" }, name)));
    byId("metric").onchange = byId("show-reads").onchange = () => this.refresh();
    byId("swap").onclick = () => this.setEnds(this.ends.map((end) => [end.position, end.input.value]).reverse());
    byId("clear").onclick = () => this.setEnds([[null], [null]]);
    byId("close").onclick = () => this.setClosing(!this.isClosing);
    byId("close").hidden = this.isReadOnly = about.read_only;
    byId("reopen").onclick = () => this.change("", { method: "DELETE" });
    map.on("click", (event) => this.click(event));
    this.refresh();
  }

  get profile() {
    return encodeURIComponent(byId("metric").value);
  }

  setEnds(places) {
    this.ends.forEach((end, index) => end.place(...places[index]));
    this.refresh();
  }

  setClosing(isClosing) {
    byId("close").ariaPressed = this.isClosing = isClosing;
    this.map.getCanvas().style.cursor = isClosing ? "crosshair" : "";
    tell(isClosing ? "Click the road to close." : "");
  }

  click({ point, lngLat, originalEvent }) {
    if (originalEvent.target !== this.map.getCanvas()) return;
    const location = lngLat.wrap().toArray();
    if (this.isClosing) {
      this.setClosing(false);
      const headers = { "Content-Type": "application/json" };
      this.change("", { method: "POST", headers, body: JSON.stringify({ location }) });
      return;
    }
    const around = [-1, 1].map((side) => [point.x + side * NEAR_PIXELS, point.y + side * NEAR_PIXELS]);
    const [hit] = this.map.queryRenderedFeatures(around, { layers: ["routes"] });
    if (hit && !hit.properties.chosen) this.choose(hit.properties.index);
    else this.ends[this.ends[0].position ? 1 : 0].moveTo(location);
  }

  async change(query, options) {
    try {
      await ask(`closures/v1/${this.profile}${query}`, options);
      await this.refresh();
    } catch (error) {
      tell(error.message, true);
    }
  }

  choose(chosen) {
    const lines = this.routes.map(({ geometry }, index) =>
      ({ type: "Feature", geometry, properties: { index, chosen: index === chosen } }));
    lines.sort((one, other) => one.properties.chosen - other.properties.chosen);
    this.map.getSource("routes").setData(collection(lines));
    showRoutes(this.routes, chosen, (index) => this.choose(index), (center) => this.map.easeTo({ center, zoom: 17 }));
    showHeights(this.routes[chosen], (at) => (at ? this.spot.setLngLat(at).addTo(this.map) : this.spot.remove()));
  }

  showClosures(closures) {
    this.closures.forEach((marker) => marker.remove());
    this.closures = closures.filter(({ locations }) => locations.length === 2).map(({ nodes, locations: [one, other] }) => {
      const onclick = () => this.change(`?nodes=${nodes}`, { method: "DELETE" });
      const title = this.isReadOnly ? "Closed" : "Closed; click to reopen";
      const element = make("button", { className: "closure", title, onclick, disabled: this.isReadOnly }, "×");
      return new maplibregl.Marker({ element }).setLngLat([0, 1].map((i) => (one[i] + other[i]) / 2)).addTo(this.map);
    });
    byId("reopen").hidden = this.isReadOnly || !closures.length;
  }

  frame() {
    const points = [...this.ends.map((end) => end.position), ...this.routes.flatMap((route) => route.geometry.coordinates)];
    const bounds = points.filter(Boolean).reduce((box, point) => box.extend(point), new maplibregl.LngLatBounds());
    this.map.fitBounds(bounds, { padding: 50, maxZoom: 16, duration: 500 });
  }

  async refresh(shouldFrame = false) {
    const isLatest = this.begin(), positions = this.ends.map((end) => end.position);
    const path = `v1/${this.profile}/${positions.join(";")}`;
    let routes = [], closures = [], reads = null, problem = "";
    document.body.ariaBusy = true;
    try {
      ({ closures } = await ask(`closures/v1/${this.profile}`));
      if (positions.every(Boolean)) {
        ({ routes } = await ask(`route/${path}?${this.options}`));
        if (byId("show-reads").checked) reads = await ask(`reads/${path}`);
      }
    } catch (error) {
      problem = error.message;
    }
    if (!isLatest()) return;
    this.routes = routes;
    this.choose(0);
    this.showClosures(closures);
    showReads(reads);
    this.map.getSource("cells").setData(reads?.cells ?? collection([]));
    const wanted = positions[0] ? "the destination" : "the start";
    tell(problem || (routes.length ? "" : `Click the map, or search, to set ${wanted}.`), Boolean(problem));
    if (shouldFrame) this.frame();
    document.body.ariaBusy = false;
  }
}

async function start() {
  if (!window.maplibregl) throw new Error("The map library is missing: run `pocketroute fetch` once, while online.");
  maplibregl.setWorkerUrl("page/vendor/maplibre-gl-csp-worker.js");
  const about = await ask("map/v1");
  document.title = `${about.name} · pocketroute`;
  const map = new maplibregl.Map({
    container: "map",
    style: styleFor(about),
    hash: true,
    dragRotate: false,
    maxPitch: 0,
    attributionControl: { compact: false },
    ...(location.hash ? {} : { bounds: about.view, fitBoundsOptions: { padding: 20, maxZoom: 17 } }),
  });
  map.addControl(new maplibregl.NavigationControl({ showCompass: false }));
  map.addControl(new maplibregl.ScaleControl());
  map.touchZoomRotate.disableRotation();
  await map.once("style.load");
  window.page = new Page(map, about);
}

start().catch((error) => tell(error.message, true));
