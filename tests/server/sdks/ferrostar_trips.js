// Has Ferrostar's controller follow simulated trips, and prints what it showed on each.
// The argument is the server's URL. Standard input lists the trips: each has its places, the
// query's options, and perhaps a place that the driver heads for instead until off the route.
import { readFileSync } from "node:fs";
import { adapter, core } from "./ferrostar_core.js";

const SPACING_M = 10;
const CONFIG = {
  stepAdvance: { DistanceToEndOfStep: { distance: SPACING_M, minimumHorizontalAccuracy: 25 } },
  routeDeviationTracking: {
    StaticThreshold: { minimumHorizontalAccuracy: 25, maxAcceptableDeviation: 30 },
  },
  snappedLocationCourseFiltering: "Raw",
};

async function routeThrough(places, options) {
  const path = places.map(({ lat, lng }) => `${lng},${lat}`).join(";");
  const answer = await fetch(`${process.argv[2]}/route/v1/car/${path}?${options}`);
  return adapter.parseResponse(new Uint8Array(await answer.arrayBuffer()))[0];
}

function* locationsAlong(route) {
  let simulation = core.locationSimulationFromRoute(route, SPACING_M, "None");
  while (simulation.remaining_locations.length) {
    yield simulation.current_location;
    simulation = core.advanceLocationSimulation(simulation);
  }
  yield simulation.current_location;
}

function note(shown, { visualInstruction, spokenInstruction, annotationJson }) {
  const lanes = visualInstruction?.subContent?.laneInfo;
  const limit = annotationJson && JSON.parse(annotationJson).maxspeed?.speed;
  if (lanes) shown.lanes.add(lanes.map((lane) => (lane.active ? "+" : "-")).join(""));
  if (limit) shown.limits.add(limit);
  if (spokenInstruction) shown.spoken.add(spokenInstruction.text);
}

// Returns the last state: complete, off the route, or wherever the locations ended.
function follow(route, driven, shown) {
  const controller = new core.NavigationController(route, CONFIG);
  let state, location;
  for (location of locationsAlong(driven)) {
    state = controller.updateUserLocation(location, state ?? controller.getInitialState(location));
    if (state === "Complete" || state.Navigating.deviation.OffRoute) return { state, location };
    note(shown, state.Navigating);
  }
  // The controller advances one step for each location, and the last steps have no length.
  for (let wait = 0; wait < 3 && state !== "Complete"; wait++) {
    state = controller.updateUserLocation(location, state);
  }
  return { state, location };
}

async function drive({ places, options, astray }) {
  const shown = { lanes: new Set(), limits: new Set(), spoken: new Set() };
  let route = await routeThrough(places, options);
  const waypoints = route.waypoints.map(({ kind }) => kind);
  const driven = astray ? await routeThrough([places[0], astray], options) : route;
  let { state, location } = follow(route, driven, shown);
  const rerouted = Boolean(state.Navigating?.deviation.OffRoute);
  if (rerouted) {
    route = await routeThrough([location.coordinates, places.at(-1)], options.split("&way")[0]);
    ({ state, location } = follow(route, route, shown));
  }
  const lists = Object.fromEntries(Object.entries(shown).map(([key, set]) => [key, [...set]]));
  return {
    complete: state === "Complete",
    rerouted,
    waypoints,
    end: location.coordinates,
    ...lists,
  };
}

const results = [];
for (const trip of JSON.parse(readFileSync(0))) results.push(await drive(trip));
console.log(JSON.stringify(results));
