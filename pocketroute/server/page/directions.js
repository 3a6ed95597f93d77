// The panel's part of the routes: a card for each, and the chosen one's steps and heights.

import { byId, make } from "./common.js";
import { showHeights } from "./heights.js";
import { distance, duration, height } from "./words.js";

const ARROWS = {
  depart: "●", arrive: "■", roundabout: "↻", uturn: "↶", straight: "↑",
  left: "←", "slight left": "↖", "sharp left": "↙",
  right: "→", "slight right": "↗", "sharp right": "↘",
};
const STEP_ZOOM = 17;

function arrowFor({ maneuver, driving_side: side }) {
  if (maneuver.type === "roundabout" && side !== "left") return "↺";
  return ARROWS[maneuver.type] ?? ARROWS[maneuver.modifier] ?? "↑";
}

export class Directions {
  constructor(map, pick) {
    Object.assign(this, { map, pick, routes: [] });
    [this.spot, this.turn] = ["spot", "turn"].map((className) =>
      new maplibregl.Marker({ element: make("div", { className, ariaHidden: true }) }));
  }

  list(routes) {
    this.routes = routes;
    byId("routes").replaceChildren(...routes.map((route, index) => {
      const summary = route.legs.map((leg) => leg.summary).filter(Boolean).join("; ");
      return make("button", { onclick: () => this.pick(index), title: summary },
        make("b", {}, duration(route.duration)),
        make("small", {}, distance(route.distance)),
        make("small", {}, "ascent" in route ? `↑ ${height(route.ascent)}` : ""),
        make("small", {}, summary));
    }));
  }

  choose(choice) {
    const route = this.routes[choice];
    [...byId("routes").children].forEach((card, index) => (card.ariaPressed = index === choice));
    this.unmark();
    byId("steps").replaceChildren(...(route?.legs ?? []).flatMap((leg) => leg.steps).map((step) =>
      make("li", {}, make("button", { onclick: (event) => this.mark(event.currentTarget, step.maneuver.location) },
        make("span", { className: "arrow", ariaHidden: true }, arrowFor(step)),
        make("span", { className: "words" }, step.maneuver.instruction),
        make("small", {}, step.maneuver.type === "arrive" ? "" : distance(step.distance))))));
    showHeights(route, (at) => (at ? this.spot.setLngLat(at).addTo(this.map) : this.spot.remove()));
  }

  mark(button, center) {
    this.unmark();
    button.ariaCurrent = "step";
    this.turn.setLngLat(center).addTo(this.map);
    this.map.easeTo({ center, zoom: Math.max(STEP_ZOOM, this.map.getZoom()) });
  }

  unmark() {
    byId("steps").querySelector("[aria-current]")?.removeAttribute("aria-current");
    this.turn.remove();
  }
}
