import { isJsonObject, type Json, type JsonObject } from "../../json.js";

/** The paths as a tree, so that picking costs no more than the event's size, however many there are. */
interface Selection {
  whole: boolean;
  readonly children: Map<string, Selection>;
}

/** Splits a dot-separated property path, in which `\.` is a dot and `\\` a backslash. */
function splitPath(path: string): string[] {
  const names: string[] = [];
  let name = "";
  for (const [piece] of path.matchAll(/\\[\\.]|[^]/g)) {
    if (piece === ".") names.push(name);
    name = piece === "." ? "" : name + piece.slice(-1);
  }
  return [...names, name];
}

function select(object: JsonObject, { children }: Selection): JsonObject {
  const kept = Object.entries(object).flatMap(([key, value]): [string, Json | undefined][] => {
    const wanted = children.get(key);
    if (wanted?.whole) return [[key, value]];
    const part = wanted && isJsonObject(value) ? select(value, wanted) : {};
    return Object.keys(part).length > 0 ? [[key, part]] : [];
  });
  return Object.fromEntries(kept);
}

/** Applies `event_fields`. With no paths, an event stays whole. */
export function fieldPicker(paths: readonly string[] = []): (event: JsonObject) => JsonObject {
  if (paths.length === 0) return (event) => event;
  const root: Selection = { whole: false, children: new Map() };
  for (const path of paths) {
    let node = root;
    for (const name of splitPath(path)) {
      const child = node.children.get(name) ?? { whole: false, children: new Map<string, Selection>() };
      node.children.set(name, child);
      node = child;
    }
    node.whole = true;
  }
  return (event) => select(event, root);
}
