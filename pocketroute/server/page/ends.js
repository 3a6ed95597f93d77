// One end of the route: a marker that can be dragged, and a box that searches.

import { ask, byId, make, tell, turns } from "./common.js";

const TYPED_POSITION = /^\s*(-?\d+(?:\.\d+)?)\s*[,;\s]\s*(-?\d+(?:\.\d+)?)\s*$/;
const PAUSE_MS = 120;

export class End {
  constructor(map, id, colour, onChange) {
    Object.assign(this, { map, onChange, position: null, input: byId(id), begin: turns() });
    this.list = this.input.nextElementSibling;
    this.marker = new maplibregl.Marker({ color: colour, draggable: true });
    this.marker.getElement().id = `${id}-marker`;
    this.marker.on("dragend", () => this.moveTo(this.marker.getLngLat().wrap().toArray()));
    this.input.addEventListener("input", () => {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.search(), PAUSE_MS);
    });
    this.input.addEventListener("focus", () => this.input.select());
    this.input.parentElement.addEventListener("keydown", (event) => this.press(event));
    document.addEventListener("click", (event) => {
      if (!this.input.parentElement.contains(event.target)) this.list.hidden = true;
    });
  }

  place(position, name) {
    this.begin();
    clearTimeout(this.timer);
    this.position = position && position.map((degrees) => +degrees.toFixed(6));
    this.input.value = position ? name ?? `${position[1].toFixed(5)}, ${position[0].toFixed(5)}` : "";
    this.list.hidden = true;
    if (position) this.marker.setLngLat(position).addTo(this.map);
    else this.marker.remove();
  }

  moveTo(position, name) {
    this.place(position, name);
    this.onChange(name !== undefined);
  }

  async press(event) {
    const buttons = [...this.list.querySelectorAll("button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      (buttons[buttons.indexOf(event.target) + step] ?? this.input).focus();
    } else if (event.key === "Escape") {
      this.list.hidden = true;
    } else if (event.key === "Enter" && event.target === this.input) {
      clearTimeout(this.timer);
      await this.search();
      if (!this.list.hidden) this.list.querySelector("button")?.click();
    }
  }

  async lookUp(text) {
    const [, lat, lon] = text.match(TYPED_POSITION) ?? [];
    if (Math.abs(lat) <= 90 && Math.abs(lon) <= 180) {
      return [{ name: text, kind: "position", location: [+lon, +lat] }];
    }
    const near = this.map.getCenter().wrap().toArray().map((degrees) => degrees.toFixed(5));
    return (await ask(`search/v1?${new URLSearchParams({ q: text, near, limit: 6 })}`)).results;
  }

  async search() {
    const text = this.input.value.trim(), isLatest = this.begin();
    try {
      const results = text ? await this.lookUp(text) : [];
      if (!isLatest()) return;
      const choices = results.map(({ name, kind, locality, location }) =>
        make("button", { onclick: () => this.moveTo(location, name) }, name, make("small", {}, locality || kind)));
      if (!choices.length) choices.push(make("small", {}, "Nothing is called that."));
      this.list.replaceChildren(...choices.map((choice) => make("li", {}, choice)));
      this.list.hidden = !text;
    } catch (error) {
      tell(error.message, true);
    }
  }
}
