// The plan in the page's address, so that a link or a reload shows it and Back undoes a change.
// The map keeps its own view after the #.
//
// A plan is {stops, profile, choice, showsReads}. A stop is {position, name}, with a name only if
// it was chosen by one; in the address it is latitude,longitude,name.

import { rounded } from "./geometry.js";

function stopIn(text) {
  const [, lat, lon, name] = text?.match(/^(-?[\d.]+),(-?[\d.]+)(?:,(.+))?$/s) ?? [];
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { position: rounded([+lon, +lat]), name } : {};
}

const textOf = ({ position: [lon, lat], name }) => [lat, lon, ...(name ? [name] : [])].join(",");

export function planInLink() {
  const query = new URLSearchParams(location.search);
  const vias = query.getAll("via").map(stopIn).filter((stop) => stop.position);
  return {
    stops: [stopIn(query.get("from")), ...vias, stopIn(query.get("to"))],
    profile: query.get("profile"),
    choice: Math.max(0, parseInt(query.get("route")) - 1 || 0),
    showsReads: query.has("reads"),
  };
}

export function saveInLink({ stops, profile, choice, showsReads }, isNewEntry) {
  const query = new URLSearchParams();
  stops.forEach((stop, index) => {
    const key = index === 0 ? "from" : index === stops.length - 1 ? "to" : "via";
    if (stop.position) query.append(key, textOf(stop));
  });
  query.set("profile", profile);
  if (choice) query.set("route", choice + 1);
  if (showsReads) query.set("reads", "1");
  const search = `?${query}`.replaceAll("%2C", ",");
  if (search !== location.search) history[isNewEntry ? "pushState" : "replaceState"](null, "", search + location.hash);
}
