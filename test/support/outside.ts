import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe } from "vitest";

/** A path in the folder beside the project that holds other people's vectors and specifications. */
export const outsidePath = (path) => fileURLToPath(new URL(`../../../shared/${path}`, import.meta.url));

export const readOutsideJson = (path) => JSON.parse(readFileSync(outsidePath(path), "utf8"));

/** A suite that needs outside material. Where that is absent, `body` never runs and the skip says why. */
export function describeOutside(name, path, body) {
  if (existsSync(outsidePath(path))) return describe(name, body);
  console.warn(`Skipping "${name}": ../shared/${path} is absent.`);
  return describe(name, (test) => test.skip(`needs ../shared/${path}`));
}
