// Closed roads: choosing one to close, and showing and reopening those of the profile.

import { addSign, byId, collection, make } from "./common.js";
import { between, nearestOn, positionAlong } from "./geometry.js";
import { dismissNotice, notify } from "./notices.js";
import { ask, report, servicePath, turns } from "./server.js";
import { counted, distance, forProfile } from "./words.js";

const LEAST_ZOOM = 14; // further out, a pixel covers several roads
const MOST_LISTED = 50;

export class Closures {
  // `onChange` is called when a road has been closed or reopened.
  constructor(map, isReadOnly, onChange) {
    Object.assign(this, { map, isReadOnly, onChange, isChoosing: false, all: [], signs: [], begin: turns() });
    this.clickedAt = new Map(); // a closure's nodes -> where its sign goes, if it was closed from here
    this.stopChoosing = () => this.setChoosing(false);
    byId("close").hidden = byId("reopen").hidden = isReadOnly;
    byId("close").onclick = (event) => (this.isChoosing ? dismissNotice() : this.startChoosing(event));
    byId("reopen").onclick = () => this.reopen("");
  }

  startChoosing({ detail: clickCount }) {
    this.prompt(`Pick the road to close ${forProfile(this.profile)}.`);
    if (!clickCount) this.map.getCanvas().focus(); // by keyboard: the arrows and Enter now pick it
  }

  prompt(text) {
    notify(text, this.stopChoosing);
    this.setChoosing(true);
  }

  setChoosing(isChoosing) {
    byId("close").ariaPressed = this.isChoosing = isChoosing;
    this.map.getContainer().classList.toggle("choosing", isChoosing);
  }

  drawnRoadsAt(pixel, reach) {
    const around = [-reach, reach].map((offset) => [pixel.x + offset, pixel.y + offset]);
    return this.map.queryRenderedFeatures(around, { layers: ["roads", "paths", "ferries"] })
      .flatMap(({ geometry }) => (geometry.type === "LineString" ? [geometry.coordinates] : geometry.coordinates));
  }

  // Closes the road at a pixel. Within `reach` of a route, it is that route's road; `routes` are
  // their lines, and an earlier one has precedence.
  async closeAt(pixel, reach, routes) {
    const within = (lines) => [nearestOn(this.map, lines, pixel)].find((found) => found?.pixels <= reach);
    const onRoute = routes.map((line) => within([line])).find(Boolean);
    if (!onRoute && this.map.getZoom() < LEAST_ZOOM) {
      this.map.easeTo({ center: this.map.unproject(pixel), zoom: LEAST_ZOOM + 2 });
      return this.prompt("Now pick the road to close, from nearer.");
    }
    const found = onRoute ?? within(this.drawnRoadsAt(pixel, reach));
    if (!found) return this.prompt("There is no road there. Pick the road to close.");
    dismissNotice();
    // At a junction several roads are equally near, so the server is given the segment's middle.
    const body = JSON.stringify({ location: between(...found.ends, 0.5) });
    const known = new Set(this.all.map(({ nodes }) => `${nodes}`)), { profile } = this;
    try {
      const { closures } = await ask(servicePath("closures", profile),
        { method: "POST", headers: { "Content-Type": "application/json" }, body });
      const added = closures.filter(({ nodes }) => !known.has(`${nodes}`));
      if (added.length === 1) {
        this.clickedAt.set(`${added[0].nodes}`, between(...found.ends, found.share));
        notify(`${titleOf(added[0])} is closed ${forProfile(profile)}.`);
      }
    } catch (error) {
      if (error.code !== "InvalidValue" || !/no road/.test(error.message)) throw error;
      return notify(`No road there is open ${forProfile(profile)}, so none was closed.`);
    }
    this.onChange();
  }

  reopen(query) {
    dismissNotice();
    byId("close").focus({ preventScroll: true }); // the button that has the focus is about to go
    ask(servicePath("closures", this.profile) + query, { method: "DELETE" }).then(this.onChange).catch(report);
  }

  async refresh(profile) {
    if (profile !== this.profile) this.show([], 0);
    this.profile = profile;
    const { closures, count } = await ask(servicePath("closures", profile), { signal: this.begin() });
    this.show(closures, count);
  }

  show(closures, count) {
    const placeOf = ({ nodes, geometry }) => this.clickedAt.get(`${nodes}`) ?? positionAlong(geometry.coordinates, 0.5);
    const reopener = ({ nodes }) => () => this.reopen(`?nodes=${nodes}`);
    this.all = closures;
    this.map.getSource("closures").setData(collection(closures.map(({ geometry }) => ({ type: "Feature", geometry }))));
    this.signs.forEach((sign) => sign.remove());
    this.signs = closures.map((closure) => {
      const label = `${titleOf(closure)} is closed ${forProfile(this.profile)}.`;
      const [action, onclick] = this.isReadOnly ? ["", () => notify(label)] : [" Reopen it.", reopener(closure)];
      return addSign(this.map, placeOf(closure), "closure", "", label + action, onclick);
    });
    byId("closures").hidden = !count;
    byId("closed-count").textContent = `${counted(count, "road")} closed ${forProfile(this.profile)}`;
    byId("closed-list").replaceChildren(...closures.slice(-MOST_LISTED).map((closure) =>
      make("li", { className: "entry" },
        make("button", { className: "plain", onclick: () => this.map.easeTo({ center: placeOf(closure), zoom: 16 }) },
          titleOf(closure)),
        make("button", { onclick: reopener(closure), hidden: this.isReadOnly }, "Reopen"))));
  }
}

const titleOf = (closure) => `${distance(closure.distance)} of ${closure.name || "a road without a name"}`;
