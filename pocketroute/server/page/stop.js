// One stop of the route: its box and its pin, which always stand for the same place.
// While the box holds text that is not yet a place, there is no pin and no position.

import { draw, make } from "./common.js";
import { rounded } from "./geometry.js";
import { Refusal, ask, report, turns } from "./server.js";
import { coordinates } from "./words.js";

const NAMED_WITHIN_M = 150;
const PIN = "M22 43C17 34 8 27 8 17a14 14 0 0 1 28 0c0 10-9 17-14 26z";

// Resolves to what a position is called: the address or street there, or else its coordinates.
export async function nameOf(position, signal) {
  try {
    const { result } = await ask(`describe/v1?at=${position}`, { signal });
    if (result?.distance <= NAMED_WITHIN_M) return [result.name, result.locality].filter(Boolean).join(", ");
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
  return coordinates(position);
}

export class Stop {
  // `on` has the listeners `moved(shouldFrame)`, `edited`, `restored`, `left` and `named`.
  constructor(map, suggestions, on) {
    Object.assign(this, { map, suggestions, on, position: null, name: undefined, before: {}, begin: turns() });
    this.input = make("input", { type: "search", autocomplete: "off", spellcheck: false, maxLength: 200, enterKeyHint: "search" });
    this.badge = make("span", { className: "badge", ariaHidden: true });
    this.row = make("li", {}, this.badge, this.input);
    this.letter = draw("text", { x: 22, y: 22 });
    const element = make("div", { className: "pin", ariaHidden: true },
      draw("svg", { viewBox: "0 0 44 44" }, draw("path", { d: PIN }), this.letter));
    this.pin = new maplibregl.Marker({ element, anchor: "bottom", draggable: true });
    this.pin.on("dragend", () => this.moveTo({ position: this.pin.getLngLat().wrap().toArray() }));
    element.removeAttribute("tabindex");
    suggestions.attach(this.input, ({ name, kind, location }) => {
      this.moveTo({ position: location, name: kind === "position" ? undefined : name }, true);
      if (matchMedia("(pointer: coarse)").matches) this.input.blur(); // which puts the keyboard away
    });
    this.input.addEventListener("focus", () => this.input.select());
    this.input.addEventListener("input", () => this.edit());
    this.input.addEventListener("blur", () => this.isTyped && on.left());
    this.input.addEventListener("keydown", (event) => event.key === "Escape" && this.cancel(event));
  }

  get isTyped() {
    return this.input.dataset.state === "typed";
  }

  get text() {
    return this.input.value.trim();
  }

  // What sentences call it: "the start (High Street)".
  get title() {
    return this.text ? `${this.role} (${this.text})` : this.role;
  }

  set isAtFault(isAtFault) {
    this.input.ariaInvalid = isAtFault;
    this.pin.getElement().classList.toggle("at-fault", isAtFault);
  }

  label({ kind, letter, role, name, hint }) {
    this.role = role;
    this.badge.textContent = this.letter.textContent = letter;
    this.row.dataset.kind = this.pin.getElement().dataset.kind = kind;
    Object.assign(this.input, { ariaLabel: name, placeholder: hint });
  }

  place({ position, name }) {
    const signal = this.begin();
    if (this.suggestions.box?.input === this.input || document.activeElement === this.input) this.suggestions.close();
    Object.assign(this, { position: position ? rounded(position) : null, name });
    this.before = { position, name };
    this.input.dataset.state = "placed";
    this.input.value = position ? name ?? coordinates(position) : "";
    if (!position) return void this.pin.remove();
    this.pin.setLngLat(position).addTo(this.map);
    if (!name) this.describe(signal).catch(report);
  }

  async describe(signal) {
    const name = await nameOf(this.position, signal), { input } = this;
    const wasSelected = input.selectionEnd - input.selectionStart === input.value.length;
    input.value = name;
    if (wasSelected && document.activeElement === input) input.select();
    this.on.named();
  }

  moveTo(place, shouldFrame = false) {
    this.place(place);
    this.on.moved(shouldFrame);
  }

  edit() {
    this.begin();
    Object.assign(this, { position: null, name: undefined });
    this.input.dataset.state = "typed";
    this.pin.remove();
    this.on.edited();
  }

  // Puts back what the box held before the typing began.
  cancel(event) {
    event.preventDefault(); // a browser would empty the box
    if (!this.isTyped) return;
    event.stopPropagation();
    this.place(this.before);
    this.on.restored();
  }

  remove() {
    this.place({});
    this.row.remove();
  }
}
