import { MatrixError } from "./errors.js";
import { isJsonArray, type Json, type JsonObject } from "./json.js";

/** Keeps this code, and whatever later stores or prints the value, within the stack. */
const MAX_NESTING = 1000;

const LONE_SURROGATE = /\p{Surrogate}/u;
const SURROGATE = /[\ud800-\udfff]/;
const NEEDS_CARE = /[^ !#-[\]-\ud7ff\ue000-\uffff]/;

export function isWellFormed(text: string): boolean {
  return !LONE_SURROGATE.test(text);
}

/** Orders by code point, as UTF-8 bytes do. JavaScript's `<` would put astral characters before U+E000. */
export function compareCodePoints(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) {
    if (a.charCodeAt(at) !== b.charCodeAt(at)) return (a.codePointAt(at) ?? 0) - (b.codePointAt(at) ?? 0);
  }
  return a.length - b.length;
}

/** Most objects are small, and for those insertion sort beats the cost of setting up `Array.sort`. */
function sortedKeys(object: JsonObject): string[] {
  const keys = Object.keys(object);
  // Without surrogates the built-in order is the same, and several times faster.
  if (keys.length > 16)
    return keys.some((key) => SURROGATE.test(key)) ? keys.sort(compareCodePoints) : keys.sort();
  keys.forEach((key, end) => {
    let at = end;
    for (; at > 0 && compareCodePoints(keys[at - 1] ?? "", key) > 0; at--) keys[at] = keys[at - 1] ?? "";
    keys[at] = key;
  });
  return keys;
}

const fixedTexts = new WeakMap<object, string>();

type Path = (string | number)[];

function refusal(problem: string, path: Readonly<Path>): MatrixError {
  const place = path.slice(0, 8).map((step) => String(step).slice(0, 40));
  return new MatrixError("invalid_json", place.length > 0 ? `${place.join(".")}: ${problem}` : problem);
}

function encodeString(text: string, path: Path): string {
  if (!NEEDS_CARE.test(text)) return `"${text}"`;
  if (!isWellFormed(text)) throw refusal("text with half of a surrogate pair has no UTF-8 form", path);
  return JSON.stringify(text);
}

function encodeChild(value: Json | undefined, step: string | number, path: Path): string {
  path.push(step);
  const text = encode(value, path);
  path.pop();
  return text;
}

function encodeObject(object: JsonObject, path: Path, without: readonly string[] = []): string {
  let text = "";
  for (const key of sortedKeys(object)) {
    const value = object[key];
    if (value === undefined || without.includes(key)) continue;
    text += `${text && ","}${encodeString(key, path)}:${encodeChild(value, key, path)}`;
  }
  return `{${text}}`;
}

function encode(value: Json | undefined, path: Path): string {
  if (typeof value === "string") return encodeString(value, path);
  if (value === null || typeof value === "boolean") return String(value);
  if (typeof value === "number") {
    if (Number.isSafeInteger(value)) return String(value);
    throw refusal(`${value} is not an integer within ±(2^53 − 1)`, path);
  }
  if (path.length >= MAX_NESTING) throw refusal(`nested more than ${MAX_NESTING} deep`, path);
  if (isJsonArray(value)) {
    let text = "";
    for (let at = 0; at < value.length; at++) text += (text && ",") + encodeChild(value[at], at, path);
    return `[${text}]`;
  }
  // A Date or a Map would be signed as `{}` and then sent as something else.
  if (typeof value !== "object" || Object.prototype.toString.call(value) !== "[object Object]")
    throw refusal("not a JSON value", path);
  return fixedTexts.get(value) ?? encodeObject(value, path);
}

/** Matrix's canonical JSON. Throws a `MatrixError` for a fraction, an unsafe integer or a lone surrogate. */
export function canonicalJson(value: Json): string {
  return encode(value, []);
}

/** The canonical JSON of `object`, as if it lacked `keys`. */
export function canonicalJsonWithout(object: JsonObject, keys: readonly string[]): string {
  return encodeObject(object, [], keys);
}

/** Freezes a flat object whose canonical JSON the caller has put together, so that it is never encoded. */
export function freezeWithText(object: JsonObject, text: string): void {
  fixedTexts.set(Object.freeze(object), text);
}

/** Whether the number with these parts is whole, judged before any rounding to a double. */
function isWhole(integer: string, fraction: string, exponent: number): boolean {
  return !/[1-9]/.test((integer + fraction).slice(Math.max(0, integer.length + exponent)));
}

/** `JSON.parse` would round 1.0000000000000001 to 1, so the text of each number is looked at. */
function refuseFractions(json: string): void {
  const tokens = /\\.|"|(\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?/g;
  let inString = false;
  for (const { 0: token, 1: integer, 2: fraction = "", 3: exponent = "0", index } of json.matchAll(tokens)) {
    if (token === '"') inString = !inString;
    else if (!inString && integer !== undefined && !isWhole(integer, fraction, Number(exponent)))
      throw refusal(`the number at position ${index} is not an integer`, []);
  }
}

/** Reads JSON text that has a canonical form, in any spelling, or throws a `MatrixError`. */
export function parseJson(text: string): Json {
  let value: Json;
  try {
    // JSON.parse yields nothing else, and makes `__proto__` an ordinary member.
    value = JSON.parse(text) as Json;
  } catch (error) {
    throw refusal(`not JSON: ${error instanceof Error ? error.message : String(error)}`, []);
  }
  canonicalJson(value);
  refuseFractions(text);
  return value;
}
