import { atPath, InputError, located } from "./errors.js";
import { quote, unknownName } from "./names.js";

/** Any JSON value. */
export type Json = null | boolean | number | string | readonly Json[] | JsonObject;
export interface JsonObject {
  readonly [key: string]: Json | undefined;
}

/** Reads a JSON value as an `A`, or throws an `InputError`. */
export type Parse<A> = (input: unknown) => A;

export function isObject(input: unknown): input is Readonly<Record<string, unknown>> {
  return (
    typeof input === "object" && input !== null && !Array.isArray(input) && !(input instanceof Uint8Array)
  );
}

function describe(input: unknown): string {
  if (typeof input === "string") return `the text ${quote(input)}`;
  if (typeof input === "number" || typeof input === "boolean" || typeof input === "bigint")
    return String(input);
  if (input === null) return "null";
  if (input === undefined) return "nothing";
  return Array.isArray(input) ? "a list" : "an object";
}

export function mismatch(expected: string, input: unknown): InputError {
  return new InputError(`expected ${expected}, found ${describe(input)}`);
}

export function parseText(input: unknown): string {
  if (typeof input !== "string") throw mismatch("text", input);
  return input;
}

export function parseBoolean(input: unknown): boolean {
  if (typeof input !== "boolean") throw mismatch("true or false", input);
  return input;
}

export function parsePositive(input: unknown): number {
  if (typeof input === "number" && Number.isSafeInteger(input) && input > 0) return input;
  throw mismatch("a positive integer", input);
}

export function parseName<const Name extends string>(kind: string, names: readonly Name[]): Parse<Name> {
  return (input) => {
    const text = parseText(input);
    const name = names.find((known) => known === text);
    if (name === undefined) throw new InputError(unknownName(kind, text, names));
    return name;
  };
}

export function parseList<A>(parseItem: Parse<A>): Parse<A[]> {
  return (input) => {
    if (!Array.isArray(input)) throw mismatch("a list", input);
    return Array.from(input, (item: unknown, at) => {
      try {
        return parseItem(item);
      } catch (error) {
        throw located(error, at);
      }
    });
  };
}

/** The fields of a JSON object. A key outside `known` is an error, so that a misspelling is never ignored. */
export class JsonFields {
  private readonly object: Readonly<Record<string, unknown>>;

  constructor(input: unknown, known: readonly string[] | "any") {
    if (!isObject(input)) throw mismatch("an object", input);
    const stray = known === "any" ? undefined : Object.keys(input).find((key) => !known.includes(key));
    if (stray !== undefined) throw new InputError(unknownName("field", stray, known), [stray]);
    this.object = input;
  }

  has(key: string): boolean {
    return Object.hasOwn(this.object, key) && this.object[key] !== undefined;
  }

  required<A>(key: string, parse: Parse<A>): A {
    if (!this.has(key)) throw new InputError(`the field ${quote(key)} is missing`);
    return atPath([key], () => parse(this.object[key]));
  }

  optional<A>(key: string, parse: Parse<A>): A | undefined {
    return this.has(key) ? this.required(key, parse) : undefined;
  }
}
