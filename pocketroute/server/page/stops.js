// The stops in their order: the start, any via points, and the destination.

import { byId, iconButton } from "./common.js";
import { metresBetween } from "./geometry.js";
import { notify } from "./notices.js";
import { pause, whileBusy } from "./server.js";
import { Stop } from "./stop.js";
import { Suggestions } from "./suggestions.js";

const MOST = 25; // that `/reads` takes
const LOCATING_MS = 15_000;
const START = { kind: "from", letter: "A", role: "the start", name: "From", hint: "From" };
const DESTINATION = { kind: "to", letter: "B", role: "the destination", name: "To", hint: "To" };
const via = (number) => ({ kind: "via", letter: number, role: `via point ${number}`, name: `Via point ${number}`, hint: "Via" });

export class Stops {
  // `on` has a stop's listeners.
  constructor(map, on) {
    Object.assign(this, { map, on, all: [], suggestions: new Suggestions(map) });
    this.locateButton = iconButton("locate", "Start from my location", () => this.locate());
    this.swapButton = iconButton("swap", "Swap the start and the destination", () => this.reorder([...this.all].reverse()));
    byId("add-via").onclick = () => this.insert(this.all.length - 1)?.input.focus();
    byId("clear").onclick = () => {
      this.show([{}, {}]);
      on.moved();
    };
  }

  get start() {
    return this.all[0];
  }

  get destination() {
    return this.all.at(-1);
  }

  get placed() {
    return this.all.filter((stop) => stop.position);
  }

  // The first stop without which there can be no route. An empty via point is passed over.
  get missing() {
    return this.all.find((stop) => !stop.position && (stop.text || stop === this.start || stop === this.destination));
  }

  // Replaces the stops by some {position, name}.
  show(places) {
    const shown = places.length > MOST ? [...places.slice(0, MOST - 1), places.at(-1)] : places;
    this.all.splice(shown.length).forEach((stop) => stop.remove());
    this.all = shown.map((_, index) => this.all[index] ?? this.newStop());
    this.all.forEach((stop, index) => stop.place(shown[index]));
    this.arrange();
  }

  newStop() {
    const stop = new Stop(this.map, this.suggestions, this.on);
    stop.viaButtons = [
      iconButton("up", "Visit earlier", () => this.shift(stop, -1)),
      iconButton("down", "Visit later", () => this.shift(stop, 1)),
      iconButton("remove", "Remove this via point", () => this.remove(stop)),
    ];
    return stop;
  }

  // Labels the rows and puts them in order. The focus stays where it is, or else in its row.
  arrange() {
    const focused = document.activeElement, owner = this.all.find((stop) => stop.row.contains(focused));
    this.all.forEach((stop, index) => {
      const isStart = stop === this.start, isEnd = stop === this.destination;
      stop.label(isStart ? START : isEnd ? DESTINATION : via(index));
      while (stop.input.nextSibling) stop.input.nextSibling.remove();
      stop.row.append(...(isStart ? [this.locateButton] : isEnd ? [this.swapButton] : stop.viaButtons));
      const there = byId("stops").children[index] ?? null;
      if (there !== stop.row) byId("stops").insertBefore(stop.row, there);
    });
    byId("add-via").disabled = this.all.length >= MOST;
    if (owner) (focused.isConnected ? focused : owner.row.lastChild).focus();
  }

  reorder(all) {
    this.all = all;
    this.arrange();
    this.on.moved();
  }

  shift(stop, by) {
    const all = [...this.all], index = all.indexOf(stop);
    [all[index], all[index + by]] = [all[index + by], stop];
    this.reorder(all);
  }

  remove(stop) {
    stop.remove();
    this.reorder(this.all.filter((other) => other !== stop));
    byId("add-via").focus();
  }

  insert(index) {
    if (this.all.length >= MOST) return notify(`A route on this page may have ${MOST} stops.`);
    this.all.splice(index, 0, this.newStop());
    this.arrange();
    return this.all[index];
  }

  // Puts a place in an empty via point, or else between the two stops where it is the least detour.
  addVia(place, shouldFrame = false) {
    const detours = this.all.slice(1).map(({ position: next }, index) => {
      const last = this.all[index].position;
      if (!last || !next) return Infinity;
      return metresBetween(last, place.position) + metresBetween(place.position, next) - metresBetween(last, next);
    });
    const empty = this.all.slice(1, -1).find((stop) => !stop.text);
    (empty ?? this.insert(1 + detours.lastIndexOf(Math.min(...detours))))?.moveTo(place, shouldFrame);
  }

  async locate() {
    const { start } = this, signal = start.begin();
    const finding = new Promise((found, failed) =>
      navigator.geolocation.getCurrentPosition(found, failed, { enableHighAccuracy: true, timeout: LOCATING_MS, maximumAge: 10_000 }));
    try {
      await whileBusy(Promise.race([finding, pause(LOCATING_MS)])); // the browser's question may stay unanswered
      const { coords } = await finding;
      if (!signal.aborted) start.moveTo({ position: [coords.longitude, coords.latitude] }, true);
    } catch (error) {
      if (!isSecureContext) notify("The browser gives your location only to a page on localhost or HTTPS.");
      else if (error.code === error.PERMISSION_DENIED) notify("The browser does not let this page see your location.");
      else notify("Your location cannot be found just now.");
    }
  }
}
