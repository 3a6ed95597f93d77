// Positions, which are [longitude, latitude], and lines of them.

export const rounded = (position) => position.map((degrees) => +degrees.toFixed(6));

export const metresBetween = (one, other) =>
  maplibregl.LngLat.convert(one).distanceTo(maplibregl.LngLat.convert(other));

export const between = (one, other, share) => one.map((degrees, axis) => degrees + share * (other[axis] - degrees));

// Finds where on some lines a pixel is nearest to: {pixels, line, ends, share}, or null.
export function nearestOn(map, lines, pixel) {
  let best = null;
  lines.forEach((positions, line) => {
    const points = positions.map((position) => map.project(position));
    for (let i = 1; i < points.length; i++) {
      const run = points[i].sub(points[i - 1]), to = pixel.sub(points[i - 1]);
      if (!run.mag()) continue;
      const share = Math.min(1, Math.max(0, (to.x * run.x + to.y * run.y) / run.mag() ** 2));
      const pixels = to.dist(run.mult(share));
      if (!best || pixels < best.pixels) best = { pixels, line, ends: positions.slice(i - 1, i + 1), share };
    }
  });
  return best;
}

// The position after some share of a line's length.
export function positionAlong(line, share) {
  const lengths = line.slice(1).map((position, i) => metresBetween(line[i], position));
  let rest = lengths.reduce((sum, length) => sum + length, 0) * share, i = 0;
  while (i < lengths.length - 1 && rest > lengths[i]) rest -= lengths[i++];
  return between(line[i], line[i + 1], rest / (lengths[i] || 1));
}

// Moves the map so that it shows some positions, with room for pins on them.
export function frame(map, positions, options = {}) {
  if (!positions.length) return;
  const bounds = positions.reduce((box, position) => box.extend(position), new maplibregl.LngLatBounds());
  map.resize(); // the panels may have just changed its size
  const room = Math.min(60, map.getContainer().clientHeight / 5);
  const padding = { top: room, bottom: room / 2, left: room / 2, right: 76 }; // clear of the zoom buttons
  map.fitBounds(bounds, { padding, maxZoom: 16, duration: 500, ...options });
}
