// Telling a click or tap on the map from the first half of a double one, which zooms.

import { pause, whileBusy } from "./server.js";

const DOUBLE_MS = 400, DOUBLE_PIXELS = 30;
const REACH_PIXELS = { mouse: 9, touch: 18 };

// Calls `onTap(position, reach)` for a single tap, or for Enter with the map's middle. `reach` is
// how many pixels away the thing meant may be. `onMenu(position)` is for the other mouse button.
export function watchTaps(map, onTap, onMenu) {
  const canvas = map.getCanvas();
  let waiting = null, reach = REACH_PIXELS.mouse, isSecond = false;
  const settle = () => {
    const tap = waiting;
    waiting = null;
    if (tap) onTap(tap.position, tap.reach);
  };
  // A press anywhere else shows that the tap was single, so it takes effect before what follows.
  addEventListener("pointerdown", ({ clientX, clientY, pointerType, target }) => {
    reach = REACH_PIXELS[pointerType] ?? REACH_PIXELS.touch;
    isSecond = target === canvas && Math.hypot(clientX - waiting?.x, clientY - waiting?.y) < DOUBLE_PIXELS;
    if (isSecond) waiting = null;
    else settle();
  }, true);
  map.on("click", async ({ lngLat, originalEvent: { target, clientX: x, clientY: y, detail: clickCount } }) => {
    if (target !== canvas || isSecond || clickCount > 1) return;
    const tap = (waiting = { position: lngLat.wrap().toArray(), reach, x, y });
    await whileBusy(pause(DOUBLE_MS).then(() => waiting === tap && settle()));
  });
  map.on("contextmenu", ({ lngLat }) => onMenu(lngLat.wrap().toArray()));
  canvas.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // or it would press the button that gets the focus
    onTap(map.getCenter().wrap().toArray(), REACH_PIXELS.touch);
  });
}
