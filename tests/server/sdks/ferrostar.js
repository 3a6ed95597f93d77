// Prints the routes that Ferrostar's own parser makes of the answer on standard input.
import { readFileSync } from "node:fs";
import { adapter } from "./ferrostar_core.js";

console.log(JSON.stringify(adapter.parseResponse(readFileSync(0))));
