// Numbers, names and the server's refusals, as a person would say them.

export const distance = (metres) =>
  metres < 999.5 ? `${Math.round(metres)} m` : `${(metres / 1000).toFixed(1)} km`;

export const whole = (number) => Math.round(number).toLocaleString("en");

export const height = (metres) => `${whole(metres)} m`;

export const counted = (count, thing) => `${whole(count)} ${thing}${count === 1 ? "" : "s"}`;

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const coordinates = ([lon, lat]) => `${lat.toFixed(5)}, ${lon.toFixed(5)}`;

export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const kindInWords = (kind) => kind.replaceAll("_", " ");

export const forProfile = (profile) => `for the profile “${profile}”`;

// The server's advice on a map of regions: "the region 'north', which has not been added".
export const missingRegions = (error) => error.message.match(/the regions? '.* not been added/)?.[0];

const SENTENCES = {
  Busy: "The server is busy. Try again in a moment.",
  CorruptMap: "The map's files are damaged. Check them with “pocketroute verify”.",
  StorageError: "The server cannot read or write the map. Its disk or memory may be full.",
  Forbidden: "The server does not allow that.",
  TooBig: "That is more than the server takes at once.",
  InternalError: "Something went wrong in the server. Its log has the cause.",
  Unanswered: "The server did not answer, so that may not have been done.",
};

export const sentenceFor = (error) =>
  SENTENCES[error.code] ?? `${capitalized(error.message.replace(/(\.\d{5})\d+/g, "$1"))}.`;
