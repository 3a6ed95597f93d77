// What the side panel shows of an answer: the routes, their steps, and the blocks read.

import { byId, distance, duration, height, make } from "./common.js";

const ARROWS = {
  depart: "●", arrive: "■", roundabout: "↻", uturn: "↶", straight: "↑",
  left: "←", "slight left": "↖", "sharp left": "↙",
  right: "→", "slight right": "↗", "sharp right": "↘",
};
const STRIP_PIXELS = 700;

export function showRoutes(routes, chosen, choose, look) {
  byId("routes").replaceChildren(...routes.map((route, index) =>
    make("button", { onclick: () => choose(index), ariaPressed: index === chosen, title: route.legs[0].summary },
      make("b", {}, duration(route.duration)),
      make("small", {}, distance(route.distance)),
      make("small", {}, "ascent" in route ? `↑ ${height(route.ascent)}` : ""),
      make("small", {}, route.legs[0].summary))));
  byId("steps").replaceChildren(...(routes[chosen]?.legs[0].steps ?? []).map(({ maneuver, distance: metres }) =>
    make("li", {}, make("button", { onclick: () => look(maneuver.location) },
      make("span", { className: "arrow", ariaHidden: true }, ARROWS[maneuver.type] ?? ARROWS[maneuver.modifier] ?? "↑"),
      make("span", { className: "words" }, maneuver.instruction),
      make("small", {}, maneuver.type === "arrive" ? "" : distance(metres))))));
}

function strip(file) {
  const canvas = make("canvas", { width: STRIP_PIXELS, height: 1 });
  const pen = canvas.getContext("2d"), scale = STRIP_PIXELS / file.blocks;
  pen.fillStyle = "#7b3fb8";
  for (const [first, count] of file.read) pen.fillRect(first * scale, 0, Math.max(1, count * scale), 1);
  const count = file.read.reduce((sum, run) => sum + run[1], 0);
  return [make("small", {}, `${file.role}: ${count} of ${file.blocks.toLocaleString("en")} blocks`), canvas];
}

export function showReads(reads) {
  byId("reads").hidden = !reads;
  if (!reads) return;
  const kilobytes = Math.round(reads.bytes / 1000);
  const total = `Cold, the best route reads ${reads.cell_count} cells in ${reads.blocks} blocks (${kilobytes} kB).`;
  byId("reads").replaceChildren(make("p", {}, total), ...reads.files.flatMap(strip));
}
