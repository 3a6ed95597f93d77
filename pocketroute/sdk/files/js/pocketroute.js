// pocketroute in a browser or in Node: offline routes from a map's files, as OSRM's answers.
//
//     const map = await open(await fetch("pocketroute.wasm"), inMemory({ graph: bytes, ... }));
//     const answer = map.route("car", [{ lat: 35.9, lon: 14.51 }, { lat: 35.95, lon: 14.42 }]);
//     map.close();
//
// The options are those of pocketroute.h in camel case, with the words of OPTIONS below for its
// constants. Requests do not yield, so in a page make them in a worker.

export const NO_ROUTE = 1,
  BAD_INPUT = 2,
  DAMAGED = 3,
  STORAGE_FAILED = 4,
  CANCELLED = 130;

/** Why a call failed. `status` is one of the constants above. */
export class RouteError extends Error {
  constructor(status, message, cause) {
    super(message, cause && { cause });
    this.name = "RouteError";
    this.status = status;
  }
}

// The fields of the structs in pocketroute.h: each one's offset, and the words that it takes.
const OPEN_OPTIONS = { size: 24, memory: [4], cache: [8], blockSize: [12] };
const ANNOTATIONS = [
  "datasources",
  "weight",
  "nodes",
  "distance",
  "duration",
  "speed",
  "congestion",
  "congestion_numeric",
  "maxspeed",
  "heights",
];
const OPTIONS = {
  size: 72,
  radiusM: [8, "real"],
  headingRange: [16, "real"],
  isCancelled: [24, "function"],
  omit: [32, "any of", ["steps", "banners", "voice", "waypoints"]],
  alternatives: [36],
  continueStraight: [40, "one of", [undefined, true, false]],
  passVias: [44],
  overview: [48, "one of", ["full", "simplified", "none"]],
  geometry: [52, "one of", ["polyline6", "polyline5", "geojson"]],
  annotations: [56, "any of", ANNOTATIONS],
  imperial: [60],
  language: [64, "text"],
};

/** The files of a map that are in memory: an object with a Uint8Array for each name. */
export function inMemory(contents) {
  const open = (name) => {
    const bytes = contents[name];
    const read = (offset, into) => into.set(bytes.subarray(offset, offset + into.length));
    return bytes && { length: bytes.length, read };
  };
  return { open };
}

/**
 * Opens a map. `wasm` is pocketroute.wasm: its bytes, a Response or a WebAssembly.Module.
 *
 * `files.open(name)` returns `{ length, read(offset, intoUint8Array), close() }`, or nothing if
 * there is no such file. If the files may be replaced, `files.version(name)` returns any text that
 * changes with the file, or nothing if there is none. All of these are synchronous.
 */
export async function open(wasm, files, options = {}) {
  const bytes = typeof wasm.arrayBuffer === "function" ? await wasm.arrayBuffer() : wasm;
  const module = bytes instanceof WebAssembly.Module ? bytes : await WebAssembly.compile(bytes);
  return RoadMap.open(module, files, options);
}

class RoadMap {
  #exports;
  #map = 0;
  #allocated = []; // for the call under way
  #failure; // what one of the app's functions threw in it
  #isCancelled;
  #isBusy = false;

  static async open(module, files, options) {
    const map = new RoadMap();
    map.#exports = (await WebAssembly.instantiate(module, map.#imports(files))).exports;
    map.#exports._initialize();
    map.#map = map.#call((result) =>
      map.#exports.pr_open(
        map.#text(files.name ?? "the map"),
        map.#struct(OPEN_OPTIONS, options),
        result,
      ),
    );
    return map;
  }

  /** The best route through some places, each `{ lat, lon }` and perhaps a `heading`. */
  route(metric, places, options) {
    return JSON.parse(this.routeText(metric, places, options));
  }

  /** The same as JSON text, for a navigation SDK that parses it itself. */
  routeText(metric, places, options) {
    return this.#ask("pr_route", metric, options, () => [this.#places(places), places.length]);
  }

  nearest(metric, place, count = 1, options = {}) {
    return JSON.parse(
      this.#ask("pr_nearest", metric, options, () => [this.#places([place]), count]),
    );
  }

  table(metric, sources, targets = sources, options = {}) {
    const both = () => [
      this.#places(sources),
      sources.length,
      this.#places(targets),
      targets.length,
    ];
    return JSON.parse(this.#ask("pr_table", metric, options, both));
  }

  close() {
    this.#call(() => this.#exports.pr_close(this.#map));
    this.#map = 0;
  }

  #ask(name, metric, options, lists) {
    if (!this.#map) throw new RouteError(BAD_INPUT, "the map is closed");
    const json = this.#call((result) => {
      const given = [this.#text(metric), ...lists(), this.#struct(OPTIONS, options ?? {})];
      return this.#exports[name](this.#map, ...given, result);
    });
    const text = this.#textAt(json);
    this.#exports.pr_free(json);
    return text;
  }

  // Runs a function that returns a status, and returns the address that it has left at `result`.
  #call(work) {
    if (this.#isBusy) throw new RouteError(BAD_INPUT, "a callback must not use its own map");
    this.#isBusy = true;
    try {
      const result = this.#allocate(4),
        status = work(result);
      if (status)
        throw new RouteError(status, this.#textAt(this.#exports.pr_last_error()), this.#failure);
      return this.#view().getUint32(result, true);
    } finally {
      this.#allocated.splice(0).forEach(this.#exports.pr_free);
      this.#isBusy = false;
      this.#failure = undefined;
    }
  }

  #imports(files) {
    const handles = new Map(),
      versions = new Map();
    let last = 0;
    // An exception must not unwind the library.
    const guarded =
      (onFailure, work) =>
      (...given) => {
        try {
          return work(...given);
        } catch (error) {
          this.#failure = error;
          return onFailure;
        }
      };
    const pocketroute = {
      open: guarded(-1, (name, length) => {
        const file = files.open(this.#textAt(name));
        if (!file) return 0;
        this.#view().setFloat64(length >>> 0, file.length, true);
        handles.set(++last, file);
        return last;
      }),
      read: guarded(1, (handle, offset, buffer, length) => {
        handles.get(handle).read(offset, this.#bytes(buffer, length));
        return 0;
      }),
      close: guarded(0, (handle) => {
        const file = handles.get(handle);
        handles.delete(handle);
        file.close?.();
      }),
      version: guarded(0, (address) => {
        const name = this.#textAt(address),
          text = files.version?.(name);
        if (text === undefined || text === null) return 0;
        if (versions.get(name)?.text !== text) versions.set(name, { text, number: ++last });
        return versions.get(name).number;
      }),
      isCancelled: guarded(1, () => Number(Boolean(this.#isCancelled()))),
    };
    const clock_time_get = (_clock, _precision, result) => {
      this.#view().setBigUint64(result >>> 0, BigInt(Date.now()) * 1000000n, true);
      return 0;
    };
    return { pocketroute, wasi_snapshot_preview1: { clock_time_get } };
  }

  // The memory may have grown since the last view was made.
  #view() {
    return new DataView(this.#exports.memory.buffer);
  }

  #bytes(address, length) {
    return new Uint8Array(this.#exports.memory.buffer, address >>> 0, length);
  }

  #allocate(size) {
    const address = this.#exports.pr_js_allocate(size + 1) >>> 0;
    if (!address) throw new RouteError(STORAGE_FAILED, "out of memory");
    this.#allocated.push(address);
    return address;
  }

  #textAt(address) {
    const bytes = this.#bytes(address);
    return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
  }

  #text(text) {
    if (typeof text !== "string" || text.includes("\0"))
      throw new RouteError(BAD_INPUT, `${text} is not text`);
    const bytes = new TextEncoder().encode(text),
      address = this.#allocate(bytes.length);
    this.#bytes(address).set(bytes);
    return address;
  }

  #places(places) {
    const address = this.#allocate(24 * places.length);
    const numbers = places.flatMap(({ lat, lon, heading }) => [lat, lon, heading ?? -1]);
    numbers.forEach((one, i) =>
      this.#view().setFloat64(address + 8 * i, typeof one === "number" ? one : NaN, true),
    );
    return address;
  }

  #struct(fields, options) {
    const address = this.#allocate(fields.size);
    this.#view().setUint32(address, fields.size, true);
    for (const [name, value] of Object.entries(options)) {
      if (!Array.isArray(fields[name])) throw new RouteError(BAD_INPUT, `unknown option ${name}`);
      if (value === undefined) continue;
      const [offset, kind, words] = fields[name],
        number = this.#numberFor(name, value, kind, words);
      if (kind === "real") this.#view().setFloat64(address + offset, number, true);
      else this.#view().setUint32(address + offset, number, true);
    }
    return address;
  }

  #numberFor(name, value, kind, words) {
    const indexOf = (word) => {
      if (!words.includes(word)) throw new RouteError(BAD_INPUT, `${name} cannot be ${word}`);
      return words.indexOf(word);
    };
    if (kind === "text") return this.#text(value);
    if (kind === "real") return Number(value);
    if (kind === "one of") return indexOf(value);
    if (kind === "any of")
      return [value].flat().reduce((bits, word) => bits | (1 << indexOf(word)), 0);
    if (kind === "function") {
      this.#isCancelled = value;
      return this.#exports.pr_js_is_cancelled();
    }
    if (Number(value) !== Number(value) >>> 0)
      throw new RouteError(BAD_INPUT, `${name} cannot be ${value}`);
    return Number(value);
  }
}
