// The map page: its parts, and what each must do when the plan changes.

import { Closures } from "./closures.js";
import { byId, make } from "./common.js";
import { frame, nearestOn, rounded } from "./geometry.js";
import { planInLink, saveInLink } from "./link.js";
import { Menu } from "./menu.js";
import { Nearby } from "./nearby.js";
import { dismissNotice } from "./notices.js";
import { Reads } from "./reads.js";
import { Routes } from "./routes.js";
import { ask, report, watchTiles, whileBusy } from "./server.js";
import { Stops } from "./stops.js";
import { addImages, styleFor } from "./style.js";
import { watchTaps } from "./taps.js";
import { sentenceFor } from "./words.js";

class Page {
  constructor(map, about) {
    Object.assign(this, { map, metrics: about.metrics });
    this.stops = new Stops(map, {
      moved: (shouldFrame) => this.change(shouldFrame),
      edited: () => this.findRoutes(0),
      restored: () => {
        this.findRoutes(planInLink().choice);
        this.save();
      },
      left: () => this.change(),
      named: () => this.routes.reword(),
    });
    this.routes = new Routes(map, about, this.stops, () => this.save());
    this.reads = new Reads(map);
    this.closures = new Closures(map, about.read_only, () => this.change());
    this.menu = new Menu(map, {
      "From here": (place) => this.stops.start.moveTo(place),
      "To here": (place) => this.stops.destination.moveTo(place),
      "Via here": (place) => this.stops.addVia(place),
      ...(about.categories.length ? { Nearby: (place) => this.nearby.open(place.position) } : {}),
    });
    this.nearby = new Nearby(map, about.categories, this.stops, this.menu);
    byId("metric").append(...about.metrics.map((value) => make("option", { value }, value)));
    byId("metric").onchange = () => {
      dismissNotice();
      this.change();
    };
    byId("show-reads").onclick = () => {
      this.reads.isWanted = !this.reads.isWanted;
      this.save(false);
      this.showReads();
    };
    byId("expand").onclick = () => (byId("expand").ariaExpanded = document.body.classList.toggle("expanded"));
    watchTaps(map, (position, reach) => this.tap(position, reach), (position) => this.menu.open({ position: rounded(position) }));
    addEventListener("keydown", (event) => event.key === "Escape" && this.escape());
    addEventListener("popstate", () => location.search !== this.shownSearch && this.followLink());
  }

  get profile() {
    return byId("metric").value;
  }

  save(isNewEntry = true) {
    const { stops, profile, routes, reads } = this;
    saveInLink({ stops: stops.all, profile, choice: routes.choice, showsReads: reads.isWanted }, isNewEntry);
    this.shownSearch = location.search;
  }

  followLink(shouldFrame = false) {
    const plan = planInLink();
    byId("metric").value = [plan.profile, "car", this.metrics[0]].find((name) => this.metrics.includes(name));
    this.reads.isWanted = plan.showsReads;
    this.stops.show(plan.stops);
    this.escape();
    this.refresh(plan.choice, shouldFrame);
    this.save(false);
  }

  change(shouldFrame = false) {
    this.refresh(0, shouldFrame);
    this.save();
  }

  refresh(choice, shouldFrame) {
    this.menu.close();
    this.findRoutes(choice, shouldFrame);
    this.closures.refresh(this.profile).catch(report);
    this.nearby.refresh(this.profile);
  }

  findRoutes(choice, shouldFrame = false) {
    const finding = this.routes.refresh(this.profile, choice);
    this.showReads();
    finding.then(() => {
      this.showReads();
      if (shouldFrame) frame(this.map, [...this.stops.placed.map((stop) => stop.position), ...this.routes.lines.flat()]);
    }, report);
  }

  showReads() {
    this.reads.refresh(this.profile, this.routes.all.length ? this.routes.asked[1] : null).catch(report);
  }

  // A tap sets a stop only if one is wanting. Otherwise it chooses a route, or offers the menu.
  tap(position, reach) {
    const { map, routes } = this, { lines } = routes, pixel = map.project(position);
    const chosen = lines.slice(routes.choice, routes.choice + 1);
    if (this.menu.isOpen) return this.menu.close();
    if (this.closures.isChoosing) return this.closures.closeAt(pixel, reach, [...chosen, ...lines]).catch(report);
    const wanting = this.stops.all.find((stop) => !stop.position);
    if (wanting) return wanting.moveTo({ position });
    const nearest = nearestOn(map, lines, pixel);
    if (nearest?.pixels <= reach && nearestOn(map, chosen, pixel).pixels > nearest.pixels + 1) routes.pick(nearest.line);
    else this.menu.open({ position: rounded(position) });
  }

  escape() {
    dismissNotice();
    this.menu.close();
    this.nearby.close();
    this.routes.directions.unmark();
  }
}

async function start() {
  if (!window.maplibregl) throw new Error("the map library is missing: run “pocketroute fetch” once, while online");
  maplibregl.setWorkerUrl("page/vendor/maplibre-gl-csp-worker.js");
  const about = await ask("map/v1"), hasView = Boolean(location.hash);
  if (!about.metrics.length) throw new Error("this map has no profile yet: run “pocketroute customize” first");
  document.title = `${about.name} · pocketroute`;
  const map = new maplibregl.Map({
    container: "map",
    style: styleFor(about),
    hash: true,
    dragRotate: false,
    maxPitch: 0,
    maxZoom: 20,
    fadeDuration: matchMedia("(prefers-reduced-motion)").matches ? 0 : 300,
    attributionControl: { compact: false },
    locale: { "Map.Title": "Map. The arrow keys move it, and Enter picks its middle" },
    ...(hasView ? {} : { bounds: about.view }),
  });
  map.addControl(new maplibregl.NavigationControl({ showCompass: false }), "bottom-right");
  map.addControl(new maplibregl.ScaleControl());
  map.touchZoomRotate.disableRotation();
  map.keyboard.disableRotation();
  watchTiles(map);
  await map.once("style.load");
  addImages(map);
  window.page = new Page(map, about);
  window.page.followLink(!hasView);
  // Only now that the panels are filled is it known how much room the map has.
  if (!hasView) map.resize().fitBounds(about.view, { padding: 16, maxZoom: 17, animate: false });
}

whileBusy(start()).catch((error) => {
  const isWebGl = /webgl/i.test(error.message);
  const textContent = isWebGl ? "The map needs WebGL, which this browser lacks or has switched off." : sentenceFor(error);
  Object.assign(byId("message"), { textContent, className: "error" });
});
