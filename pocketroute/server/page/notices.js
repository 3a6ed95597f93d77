// The notice over the map, for what a single action has to say. It shows one thing at a time.

import { byId } from "./common.js";

let onEnd = null;

// Shows a text until it is dismissed. With `cancel`, dismissing it calls that.
export function notify(text, cancel = null) {
  const [words, button] = byId("notice").children;
  if (cancel !== onEnd) dismissNotice();
  onEnd = cancel;
  byId("notice").hidden = false;
  words.textContent = text;
  Object.assign(button, { textContent: cancel ? "Cancel" : "OK", onclick: dismissNotice });
}

export function dismissNotice() {
  const ended = onEnd, hadFocus = byId("notice").contains(document.activeElement);
  onEnd = null;
  byId("notice").hidden = true;
  if (hadFocus) document.querySelector("#map canvas").focus();
  ended?.();
}
