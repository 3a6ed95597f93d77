// "Nearby": the places of a category that are quickest to reach, listed and marked.

import { addSign, byId, make } from "./common.js";
import { frame, rounded } from "./geometry.js";
import { Refusal, ask, report, servicePath, turns } from "./server.js";
import { capitalized, distance, duration, forProfile, kindInWords, sentenceFor } from "./words.js";

const MOST = 5;

export class Nearby {
  constructor(map, categories, stops, menu) {
    Object.assign(this, { map, stops, menu, signs: [], begin: turns() });
    byId("category").append(...categories.map((value) => make("option", { value }, capitalized(kindInWords(value)))));
    byId("category").onchange = () => this.search(true);
    byId("find-nearby").hidden = !categories.length;
    byId("find-nearby").onclick = () => (this.isOpen ? this.close() : this.open());
    byId("end-nearby").onclick = () => this.close();
  }

  get isOpen() {
    return !byId("nearby").hidden;
  }

  // Looks round a position. Without one, it is the first stop or else the middle of the map.
  open(position) {
    this.spot = position && { position, role: "that spot" };
    this.middle = { position: rounded(this.map.getCenter().wrap().toArray()), role: "the middle of the map" };
    byId("nearby").hidden = !(byId("find-nearby").ariaExpanded = true);
    byId("category").focus();
    this.search(true);
  }

  close() {
    if (byId("nearby").contains(document.activeElement)) byId("find-nearby").focus();
    byId("nearby").hidden = !(byId("find-nearby").ariaExpanded = false);
    this.begin();
    this.show([]);
  }

  refresh(profile) {
    this.profile = profile;
    if (this.isOpen) this.search(false);
  }

  search(shouldFrame) {
    this.find(this.spot ?? this.stops.placed[0] ?? this.middle, shouldFrame).catch(report);
  }

  async find(origin, shouldFrame) {
    const signal = this.begin(), say = (text) => (byId("nearby-message").textContent = text);
    const query = new URLSearchParams({ category: byId("category").value, limit: MOST });
    this.show([]);
    say("Looking…");
    try {
      const { results } = await ask(`${servicePath("nearby", this.profile, [origin.position])}?${query}`, { signal });
      say(`${results.length ? "Quickest" : "None can be reached"} from ${origin.role} ${forProfile(this.profile)}.`);
      this.show(results);
      if (shouldFrame && results.length) frame(this.map, [origin.position, ...results.map(({ location }) => location)]);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      say(error.code === "NoSegment" ? `${capitalized(origin.role)} is off the map.` : sentenceFor(error));
    }
  }

  show(results) {
    const places = results.map(({ name, kind, location }) => ({ position: location, name: name || kindInWords(kind) }));
    this.signs.forEach((sign) => sign.remove());
    this.signs = places.map((place, index) =>
      addSign(this.map, place.position, "place", index + 1, place.name, () => this.menu.open(place)));
    byId("nearby-list").replaceChildren(...places.map((place, index) => {
      const result = results[index], { name } = place;
      const facts = [duration(result.duration), distance(result.distance), result.locality].filter(Boolean).join(" · ");
      const choice = (text, ariaLabel, use) => make("button", { ariaLabel, onclick: () => (this.close(), use()) }, text);
      return make("li", { className: "entry" },
        make("span", { className: "badge" }, index + 1),
        make("button", { className: "plain", onclick: () => this.map.easeTo({ center: place.position, zoom: 16 }) },
          make("bdi", {}, name), make("small", {}, facts)),
        choice("Via", `Go via ${name}`, () => this.stops.addVia(place, true)),
        choice("Go", `Go to ${name}`, () => this.stops.destination.moveTo(place, true)));
    }));
  }
}
