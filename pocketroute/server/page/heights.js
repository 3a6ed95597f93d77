// The chosen route's height profile. Pointing at it shows that spot on the map.

import { byId, draw, make } from "./common.js";
import { positionAlong } from "./geometry.js";
import { distance, height } from "./words.js";

const WIDTH = 1000, HEIGHT = 100;
const LEAST_RANGE_M = 40; // so that a level route looks level

const climbs = ({ ascent, descent }) => `↑ ${height(ascent)} ↓ ${height(descent)}`;

export function showHeights(route, point) {
  const legs = route?.legs.map((leg) => leg.annotation).filter(Boolean) ?? [];
  const heights = legs.flatMap((leg, index) => leg.heights.slice(index ? 1 : 0)); // legs share their ends
  const lengths = legs.flatMap((leg) => leg.distance);
  point(null);
  byId("heights").hidden = !heights.length || heights.includes(null) || !route.distance;
  if (byId("heights").hidden) return;
  let sum = 0;
  const along = [0, ...lengths.map((length) => (sum += length))];
  const low = heights.reduce((a, b) => Math.min(a, b)), high = heights.reduce((a, b) => Math.max(a, b));
  const x = (i) => (WIDTH * along[i]) / sum;
  const y = (i) => HEIGHT - 4 - ((HEIGHT - 8) * (heights[i] - low)) / Math.max(high - low, LEAST_RANGE_M);
  const line = heights.map((_, i) => `${x(i).toFixed(1)},${y(i).toFixed(1)}`).join(" ");
  const range = `${height(low)} to ${height(high)}`;
  const caption = make("small", {}, range), cursor = draw("path", { class: "cursor" });
  const chart = draw("svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": `Heights from ${range}` },
    draw("polygon", { points: `0,${HEIGHT} ${line} ${WIDTH},${HEIGHT}` }), draw("polyline", { points: line }), cursor);
  chart.onpointermove = ({ clientX }) => {
    const box = chart.getBoundingClientRect(), wanted = (sum * (clientX - box.left)) / box.width;
    const i = along.reduce((best, at, j) => (Math.abs(at - wanted) < Math.abs(along[best] - wanted) ? j : best), 0);
    cursor.setAttribute("d", `M${x(i)},0V${HEIGHT}`);
    caption.textContent = `${height(heights[i])} after ${distance(along[i])}`;
    point(positionAlong(route.geometry.coordinates, along[i] / sum));
  };
  chart.onpointerleave = () => {
    cursor.removeAttribute("d");
    caption.textContent = range;
    point(null);
  };
  byId("heights").replaceChildren(make("p", {}, make("b", {}, climbs(route)), caption), chart);
}
