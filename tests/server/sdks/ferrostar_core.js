// Ferrostar's core, loaded from its WebAssembly.
import { readFileSync } from "node:fs";
import * as bindings from "./node_modules/@stadiamaps/ferrostar/ferrostar_bg.js";

const file = new URL("node_modules/@stadiamaps/ferrostar/ferrostar_bg.wasm", import.meta.url);
const imports = { "./ferrostar_bg.js": bindings };
const { instance } = await WebAssembly.instantiate(readFileSync(file), imports);
bindings.__wbg_set_wasm(instance.exports);
instance.exports.__wbindgen_start();

export const core = bindings;
export const adapter = new bindings.RouteAdapter("", "auto"); // it sends nothing
