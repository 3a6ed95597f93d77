// Has Ferrostar's core guide a simulated drive on a route from the WebAssembly build: no server.
//
//     pocketroute sdk wasm32 -o sdk && npm install @stadiamaps/ferrostar@0.25.0
//     node navigate.mjs sdk node_modules malta.map 35.8989,14.5146 35.8960,14.4890
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [sdk, modules, folder, ...ends] = process.argv.slice(2);
const load = (path) => import(pathToFileURL(path));

// Ferrostar's package is made for bundlers, which would do this.
const ferrostar = await load(`${modules}/@stadiamaps/ferrostar/ferrostar_bg.js`);
const { instance } = await WebAssembly.instantiate(
  readFileSync(`${modules}/@stadiamaps/ferrostar/ferrostar_bg.wasm`),
  { "./ferrostar_bg.js": ferrostar },
);
ferrostar.__wbg_set_wasm(instance.exports);
instance.exports.__wbindgen_start();

const { open } = await load(`${sdk}/lib/pocketroute.js`);
const { inFolder } = await load(`${sdk}/lib/folder.js`);
const map = await open(readFileSync(`${sdk}/lib/pocketroute.wasm`), inFolder(folder));
const places = ends.map((text) => text.split(",").map(Number)).map(([lat, lon]) => ({ lat, lon }));
const answer = map.routeText("car", places, { annotations: ["distance", "duration", "maxspeed"] });
map.close();

const parser = new ferrostar.RouteAdapter("", "auto"); // it sends nothing
const [route] = parser.parseResponse(new TextEncoder().encode(answer));
const controller = new ferrostar.NavigationController(route, {
  stepAdvance: { DistanceToEndOfStep: { distance: 10, minimumHorizontalAccuracy: 25 } },
  routeDeviationTracking: "None",
  snappedLocationCourseFiltering: "Raw",
});

let drive = ferrostar.locationSimulationFromRoute(route, 10, "None");
let state = controller.getInitialState(drive.current_location);
let said;
for (let left = drive.remaining_locations.length + 5; left && state !== "Complete"; left--) {
  const { spokenInstruction, progress } = state.Navigating;
  if (spokenInstruction && spokenInstruction.utteranceId !== said) {
    console.log(
      `${progress.distanceRemaining.toFixed(0).padStart(6)} m  ${spokenInstruction.text}`,
    );
    said = spokenInstruction.utteranceId;
  }
  drive = ferrostar.advanceLocationSimulation(drive);
  state = controller.updateUserLocation(drive.current_location, state);
}
console.log(state === "Complete" ? "arrived" : "the drive ended before the route did");
