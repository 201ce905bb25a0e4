import { InputError } from "../tls/errors.js";
import { isObject, JsonFields, parseText } from "../tls/json.js";
import { unknownName } from "../tls/names.js";
import { matrixKinds } from "./matrix.js";
import { mimiKinds } from "./mimi.js";

export type VectorResult = {
  readonly name: string;
  readonly status: "passed" | "failed" | "skipped";
  readonly detail: string;
};

/** A check gives nothing if its vector passes, and otherwise says how it fails. */
const kinds = new Map<string, (vector: unknown) => string | undefined>(
  Object.entries({ ...mimiKinds, ...matrixKinds }),
);

/** `place` names a vector that has no name of its own. */
export function runVector(vector: unknown, place: string): VectorResult {
  const name = isObject(vector) && typeof vector.name === "string" ? vector.name : place;
  try {
    const kind = new JsonFields(vector, "any").required("kind", parseText);
    const check = kinds.get(kind);
    if (check === undefined)
      return { name, status: "skipped", detail: unknownName("kind", kind, kinds.keys()) };
    const failure = check(vector);
    return { name, status: failure === undefined ? "passed" : "failed", detail: failure ?? "" };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { name, status: "failed", detail: `the vector cannot be read: ${error.message}` };
  }
}
