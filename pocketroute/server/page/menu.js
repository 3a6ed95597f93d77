// The menu for a place on the map: what it is called, and what to do with it.

import { make } from "./common.js";
import { report, turns } from "./server.js";
import { nameOf } from "./stop.js";
import { coordinates } from "./words.js";

export class Menu {
  // `actions` maps each button's text to a function of the place.
  constructor(map, actions) {
    Object.assign(this, { map, actions, begin: turns() });
    this.popup = new maplibregl.Popup({ closeButton: false, closeOnClick: false, maxWidth: "none", offset: 4 });
  }

  get isOpen() {
    return this.popup.isOpen();
  }

  open(place) {
    const signal = this.begin(), title = make("b", { dir: "auto" }, place.name ?? coordinates(place.position));
    const buttons = Object.entries(this.actions).map(([text, act]) =>
      make("button", { onclick: () => (this.close(), act(place)) }, text));
    const element = make("div", { id: "menu", role: "group", ariaLabel: "This place" }, title, ...buttons);
    this.popup.setLngLat(place.position).setDOMContent(element).addTo(this.map);
    this.bringIntoView();
    if (!place.name) nameOf(place.position, signal).then((name) => (title.textContent = name), report);
  }

  bringIntoView() {
    const [own, room] = [this.popup.getElement(), this.map.getContainer()].map((element) => element.getBoundingClientRect());
    const excess = (low, high) => Math.min(0, own[low] - room[low] - 4) || Math.max(0, own[high] - room[high] + 4);
    const offset = [excess("left", "right"), excess("top", "bottom")];
    if (offset.some(Boolean)) this.map.panBy(offset, { duration: 150 });
  }

  close() {
    if (this.popup.getElement()?.contains(document.activeElement)) this.map.getCanvas().focus();
    this.begin();
    this.popup.remove();
  }
}
