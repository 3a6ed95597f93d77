// The list of places under the box that is being typed in, chosen from by pointer or keys.

import { byId, make } from "./common.js";
import { ask, pause, report, turns, whileBusy } from "./server.js";
import { kindInWords } from "./words.js";

const PAUSE_MS = 120;
const MOST = 6;

export class Suggestions {
  constructor(map) {
    Object.assign(this, { map, list: byId("found"), begin: turns(), box: null, results: [], active: -1 });
    this.list.onmousedown = (event) => event.preventDefault(); // so that the box keeps the focus
    for (const name of ["resize", "scroll"]) addEventListener(name, () => this.box && this.position(), true);
  }

  // Makes an input suggest places. `choose` gets the one that is chosen.
  attach(input, choose) {
    Object.assign(input, { role: "combobox", ariaAutoComplete: "list", ariaExpanded: false });
    input.setAttribute("aria-controls", "found");
    const box = { input, choose };
    input.addEventListener("input", () => this.search(box, PAUSE_MS).catch(report));
    input.addEventListener("keydown", (event) => this.press(box, event).catch(report));
    input.addEventListener("blur", () => this.close());
  }

  async press(box, event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.isComposing) return;
    if (step && this.results.length) {
      event.preventDefault();
      const count = this.results.length;
      this.activate(this.active < 0 && step < 0 ? count - 1 : (this.active + step + count) % count);
    } else if (event.key === "Enter" && box.input.dataset.state === "typed") {
      if (this.active < 0) await this.search(box, 0); // the list may be for an earlier text
      if (this.results.length) this.pick(Math.max(0, this.active));
    }
  }

  async search(box, delay) {
    const text = box.input.value.trim(), signal = this.begin();
    if (!text) return this.close();
    this.activate(-1);
    await whileBusy(pause(delay));
    const near = this.map.getCenter().wrap().toArray().map((degrees) => degrees.toFixed(5));
    const { results } = await ask(`search/v1?${new URLSearchParams({ q: text, near, limit: MOST })}`, { signal });
    Object.assign(this, { box, results });
    const options = results.map(({ name, kind, locality }, index) =>
      make("li", { id: `found-${index}`, role: "option", onclick: () => this.pick(index) },
        make("bdi", {}, name), make("small", {}, [kindInWords(kind), locality].filter(Boolean).join(" · "))));
    const nothing = make("li", { role: "option", ariaDisabled: true }, make("small", {}, "Nothing on this map is called that."));
    this.list.replaceChildren(...(options.length ? options : [nothing]));
    this.list.hidden = false;
    box.input.ariaExpanded = true;
    this.activate(-1);
    this.position();
  }

  position() {
    const row = this.box.input.parentElement.getBoundingClientRect();
    const room = visualViewport.offsetTop + visualViewport.height - row.bottom - 8; // above a phone's keyboard
    Object.assign(this.list.style,
      { top: `${row.bottom + 2}px`, left: `${row.left}px`, width: `${row.width}px`, maxHeight: `${Math.max(room, 96)}px` });
  }

  activate(active) {
    this.active = active;
    [...this.list.children].forEach((option, index) => (option.ariaSelected = index === active));
    this.list.children[active]?.scrollIntoView({ block: "nearest" });
    this.box?.input.setAttribute("aria-activedescendant", active < 0 ? "" : `found-${active}`);
  }

  pick(index) {
    const { choose } = this.box, result = this.results[index];
    this.close();
    choose(result);
  }

  close() {
    this.begin();
    this.activate(-1);
    if (this.box) this.box.input.ariaExpanded = false;
    Object.assign(this, { box: null, results: [] });
    this.list.hidden = true;
  }
}
