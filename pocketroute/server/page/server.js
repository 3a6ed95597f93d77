// Asking the server: the busy sign, dropping stale answers, and waiting out an outage.

import { byId } from "./common.js";
import { notify } from "./notices.js";
import { sentenceFor } from "./words.js";

const PATIENCE_MS = 2000; // for an answer, and then again for a sign of life
const RETRY_MS = 700;
const LONGEST_WAIT_MS = 120_000;

export class Refusal extends Error {
  constructor({ code, message }) {
    super(message);
    this.code = code;
  }
}

let workCount = 0;

export async function whileBusy(work) {
  document.body.ariaBusy = ++workCount > 0;
  try {
    return await work;
  } finally {
    document.body.ariaBusy = --workCount > 0;
  }
}

export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

// Returns a function that begins a turn and gives its abort signal. Each turn aborts the last.
export function turns() {
  let latest = null;
  return () => {
    latest?.abort();
    latest = new AbortController();
    return latest.signal;
  };
}

// Says what went wrong, unless it is only that a newer turn has begun.
export function report(error) {
  if (error instanceof Refusal) notify(sentenceFor(error));
  else if (error.name !== "AbortError") throw error;
}

const isAlive = () =>
  fetch("map/v1", { signal: AbortSignal.timeout(PATIENCE_MS) }).then(isServers, () => false);

// A proxy before a server that is down answers with a page of its own.
const isServers = (response) => response.ok || /json/.test(response.headers.get("Content-Type"));

let checking = null;

// Resolves once the server shows a sign of life, to whether it was down. Until then the page says so.
export function untilAlive() {
  checking ??= whileBusy((async () => {
    let wasDown = false;
    while (!(await isAlive())) {
      byId("outage").hidden = !(wasDown = true);
      await pause(RETRY_MS);
    }
    byId("outage").hidden = true;
    checking = null;
    return wasDown;
  })());
  return checking;
}

// Makes one request, and resolves to the answer's body, or to null if none comes. A slow answer is
// awaited while the server is alive, but one that outlasts an outage is taken for lost.
async function attempt(path, { signal, ...options }) {
  const own = new AbortController(), giveUp = () => own.abort();
  const watch = async () => {
    while (await pause(PATIENCE_MS), !own.signal.aborted) {
      if (await untilAlive()) setTimeout(giveUp, RETRY_MS);
    }
  };
  const deadline = setTimeout(giveUp, LONGEST_WAIT_MS);
  signal?.addEventListener("abort", giveUp);
  watch();
  try {
    const response = await fetch(path, { ...options, signal: own.signal });
    if (!isServers(response)) return null;
    return await (/json/.test(response.headers.get("Content-Type")) ? response.json() : response.blob());
  } catch {
    return null;
  } finally {
    clearTimeout(deadline);
    giveUp();
  }
}

async function answerTo(path, options) {
  for (;;) {
    options.signal?.throwIfAborted();
    const answer = await attempt(path, options);
    options.signal?.throwIfAborted();
    if (answer instanceof Blob || answer?.code === "Ok") return answer;
    if (answer) throw new Refusal(answer);
    const revival = untilAlive();
    if (options.method) throw new Refusal({ code: "Unanswered" }); // a change is never sent twice
    if (!(await revival)) await pause(RETRY_MS);
  }
}

// Resolves to an answer, as JSON or a file, and asks again for as long as the server is down.
// Throws a `Refusal`, or an AbortError once `options.signal` is aborted.
export const ask = (path, options = {}) => whileBusy(answerTo(path, options));

export const servicePath = (service, profile, positions = []) =>
  `${service}/v1/${encodeURIComponent(profile)}${positions.length ? "/" : ""}${positions.join(";")}`;

// Notices when tiles hang or fail, and loads the failed ones again when the server is back.
export function watchTiles(map) {
  let timer = null, isWaiting = false;
  map.on("sourcedataloading", () => {
    timer ??= setTimeout(() => {
      timer = null;
      if (!map.areTilesLoaded()) untilAlive();
    }, PATIENCE_MS);
  });
  map.on("error", async ({ error, sourceId }) => {
    if (sourceId !== "map") return console.error(error);
    if (isWaiting) return;
    isWaiting = true;
    const wasDown = await whileBusy(untilAlive());
    if (wasDown || !error.status) {
      await whileBusy(pause(RETRY_MS));
      const source = map.getSource("map");
      source.setTiles(source.tiles);
    } else {
      notify("A part of the map cannot be drawn. The server's files may be damaged.");
    }
    isWaiting = false;
  });
}
