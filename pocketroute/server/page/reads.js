// "Show what it read": the cells and blocks that the best route needs when nothing is cached.

import { byId, collection, make } from "./common.js";
import { ask, servicePath, turns } from "./server.js";
import { LEVEL_COLOURS } from "./style.js";
import { counted, whole } from "./words.js";

const STRIP_PIXELS = 700;
const FILES = { graph: "The roads' file", overlay: "The shortcuts' file", patch: "The file of closures and speeds" };

function strip(file) {
  const canvas = make("canvas", { width: STRIP_PIXELS, height: 1, ariaHidden: true });
  const pen = canvas.getContext("2d"), scale = STRIP_PIXELS / file.blocks;
  pen.fillStyle = "#1d2530";
  for (const [first, count] of file.read) pen.fillRect(first * scale, 0, Math.max(1, count * scale), 1);
  const count = file.read.reduce((sum, run) => sum + run[1], 0);
  return [make("small", {}, `${FILES[file.role] ?? file.role}: ${whole(count)} of ${counted(file.blocks, "block")}`), canvas];
}

function keyRow({ level, cells, read }, _, levels) {
  const swatch = make("span", { className: level === 1 ? "swatch" : "swatch outline" });
  swatch.style.borderColor = LEVEL_COLOURS[Math.min(level, LEVEL_COLOURS.length) - 1];
  const share = `${whole(read)} of ${whole(cells)}`;
  let words = `Level ${level}: shortcuts in ${share} larger areas`;
  if (level === 1) words = `Level 1: all roads in ${share} small areas`;
  else if (level === levels.length) words = "Top: shortcuts across the whole map";
  return make("li", { hidden: !read }, swatch, words);
}

export class Reads {
  constructor(map) {
    Object.assign(this, { map, begin: turns() });
  }

  get isWanted() {
    return byId("show-reads").ariaPressed === "true";
  }

  set isWanted(isWanted) {
    byId("show-reads").ariaPressed = isWanted;
  }

  // Shows the reads of a route through some positions, or nothing if there are none.
  async refresh(profile, positions) {
    const signal = this.begin();
    this.map.getSource("cells").setData(collection([]));
    byId("reads").hidden = !this.isWanted;
    byId("reads").replaceChildren(make("p", {}, "Once there is a route, this shows how much of the map it reads."));
    if (!this.isWanted || !positions) return;
    const reads = await ask(servicePath("reads", profile, positions), { signal });
    this.map.getSource("cells").setData(reads.cells);
    const total = `With nothing in memory, the best route reads ${counted(reads.cell_count, "area")} of the map `
      + `in ${counted(reads.blocks, "block")} (${whole(reads.bytes / 1000)}\u00a0kB).`;
    byId("reads").replaceChildren(make("p", {}, total), make("ul", {}, ...reads.levels.map(keyRow)), ...reads.files.flatMap(strip));
  }
}
