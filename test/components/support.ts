import { readFileSync } from "node:fs";

export const componentVectors = (kind) =>
  JSON.parse(readFileSync(new URL(`../../vectors/components-${kind}.json`, import.meta.url), "utf8"));
