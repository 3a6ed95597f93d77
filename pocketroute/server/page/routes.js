// The routes through the stops: asking for them, drawing them, and saying why there are none.

import { byId, collection, lineFeature, make } from "./common.js";
import { Directions } from "./directions.js";
import { Refusal, ask, report, servicePath, turns } from "./server.js";
import { capitalized, distance, forProfile, missingRegions, sentenceFor } from "./words.js";

const CHOICE_OPTIONS = "alternatives=2&continue_straight=false"; // these decide which routes there are
const DETAIL_OPTIONS = "steps=true&overview=full&geometries=geojson&voice_instructions=false&banner_instructions=false";
const FAR_M = 100; // from a stop to its route

export class Routes {
  // `onChoice` is called when the user picks one of the routes.
  constructor(map, about, stops, onChoice) {
    Object.assign(this, { map, about, stops, onChoice, all: [], choice: 0, begin: turns(), words: () => "" });
    this.options = `${CHOICE_OPTIONS}&${DETAIL_OPTIONS}${about.has_heights ? "&annotations=distance,heights" : ""}`;
    this.directions = new Directions(map, (index) => this.pick(index));
    byId("gpx").onclick = () => this.download().catch(report);
  }

  // The lines of the routes, in their order.
  get lines() {
    return this.all.map((route) => route.geometry.coordinates);
  }

  // Shows a message. `words` makes it, and is called again when a stop gets its name.
  say(kind, words) {
    this.words = words;
    byId("message").className = kind;
    this.reword();
  }

  reword() {
    const text = this.words();
    if (byId("message").textContent !== text) byId("message").textContent = text;
  }

  pick(index) {
    this.choose(index);
    this.onChoice();
  }

  choose(choice) {
    this.choice = choice;
    const features = this.lines.map((line, index) => lineFeature(line, { chosen: index === choice }));
    features.sort((one, other) => one.properties.chosen - other.properties.chosen);
    this.map.getSource("routes").setData(collection(features));
    this.directions.choose(choice);
  }

  show(routes, choice, gaps) {
    this.all = routes;
    this.directions.list(routes);
    this.choose(choice);
    this.map.getSource("gaps").setData(collection(gaps.map((gap) => lineFeature(gap))));
    byId("gpx").hidden = !routes.length;
  }

  // Takes the old routes away at once, and resolves when the new ones or a reason are shown.
  async refresh(profile, choice) {
    const signal = this.begin(), { placed, missing } = this.stops;
    this.asked = [profile, placed.map((stop) => stop.position)];
    this.show([], choice, []);
    for (const stop of this.stops.all) stop.isAtFault = false;
    try {
      if (missing) {
        this.askFor(missing);
        await this.refuseOffTheMap(placed, profile, signal);
      } else {
        this.say("", () => "Finding the route…");
        await this.find(placed, profile, signal);
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.say("error", () => sentenceFor(error));
    }
  }

  askFor(stop) {
    if (!stop.text) return this.say("", () => `Search, or pick a place on the map, to set ${stop.role}.`);
    if (document.activeElement === stop.input) return this.say("", () => `Choose ${stop.role} from the list.`);
    stop.isAtFault = true;
    this.say("error", () => `No place is chosen for “${stop.text}”. Choose ${stop.role} from the list, or on the map.`);
  }

  async find(stops, profile, signal) {
    try {
      const { routes, waypoints } = await ask(`${servicePath("route", ...this.asked)}?${this.options}`, { signal });
      const gaps = waypoints.map(({ location }, index) => [stops[index].position, location]);
      this.show(routes, this.choice < routes.length ? this.choice : 0, gaps);
      const far = stops.map((stop, index) => [stop, waypoints[index].distance]).filter(([, metres]) => metres > FAR_M);
      this.say("warning", () => far.map(([stop, metres]) =>
        `${capitalized(stop.title)} is ${distance(metres)} from the nearest road that the route can reach.`)
        .concat(far.length ? "The dotted line is not part of the route." : []).join(" "));
    } catch (error) {
      if (error.code === "NoRoute") await this.explainNoRoute(stops, profile, signal);
      else if (error.code !== "NoSegment" || !(await this.refuseOffTheMap(stops, profile, signal))) throw error;
    }
  }

  // Resolves to the server's refusal of a route between two stops if it has some code, or else to null.
  async refusalOf(ends, code, profile, signal) {
    try {
      await ask(`${servicePath("route", profile, ends.map((stop) => stop.position))}?overview=false`, { signal });
      return null;
    } catch (error) {
      if (!(error instanceof Refusal) || !["NoRoute", "NoSegment"].includes(error.code)) throw error;
      return error.code === code ? error : null;
    }
  }

  // Names the stops that no road is near, and resolves to whether there are any.
  async refuseOffTheMap(stops, profile, signal) {
    const refusals = await Promise.all(stops.map((stop) => this.refusalOf([stop, stop], "NoSegment", profile, signal)));
    signal.throwIfAborted();
    const off = stops.map((stop, index) => [stop, refusals[index]]).filter(([, refusal]) => refusal);
    const reason = (refusal) => (missingRegions(refusal)
      ? `it is in ${missingRegions(refusal)}` : `no road ${forProfile(profile)} is within ${distance(this.about.radius)}`);
    for (const [stop] of off) stop.isAtFault = true;
    const words = () => off.map(([stop, refusal]) => `${capitalized(stop.title)} is off the map: ${reason(refusal)}.`).join(" ");
    if (off.length) this.say("error", words);
    return off.length > 0;
  }

  async explainNoRoute(stops, profile, signal) {
    let ends = [stops[0], stops.at(-1)], refusal = null;
    for (let leg = 1; leg < stops.length && !refusal; leg++) {
      refusal = await this.refusalOf(stops.slice(leg - 1, leg + 1), "NoRoute", profile, signal);
      if (refusal) ends = stops.slice(leg - 1, leg + 1);
    }
    const regions = refusal && missingRegions(refusal);
    this.say("error", () => `There is no route from ${ends[0].title} to ${ends[1].title} ${forProfile(profile)}.`
      + (regions ? ` It may need ${regions}.` : ""));
  }

  async download() {
    const file = await ask(`${servicePath("gpx", ...this.asked)}?${CHOICE_OPTIONS}&index=${this.choice}`);
    const href = URL.createObjectURL(file);
    make("a", { href, download: "route.gpx" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}
