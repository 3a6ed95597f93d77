// A map's files in a folder, for `open` of pocketroute.js in Node.
import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { join, resolve } from "node:path";

export function inFolder(path) {
  const folder = resolve(path);
  return {
    name: path,
    open(name) {
      if (!statSync(join(folder, name), { throwIfNoEntry: false })?.isFile()) return undefined;
      const descriptor = openSync(join(folder, name), "r");
      return {
        length: fstatSync(descriptor).size,
        read(offset, into) {
          if (readSync(descriptor, into, 0, into.length, offset) < into.length) {
            throw new Error(`${name} ends early`);
          }
        },
        close: () => closeSync(descriptor),
      };
    },
    version(name) {
      const facts = statSync(join(folder, name), { throwIfNoEntry: false });
      return facts && `${facts.ino} ${facts.size} ${facts.mtimeMs}`;
    },
  };
}
