import * as t from "io-ts";
import { fitsIdLimit, isRoomId, isUserId, parseServerName } from "../identifiers.js";
import { isJsonObject, type JsonObject } from "../json.js";
import { type Errcode, MatrixApiError } from "./errors.js";

/** An io-ts codec whose name completes "must be …". */
export type Shape<A> = t.Type<A, unknown>;

function shape<A>(name: string, validate: t.Validate<unknown, A>): Shape<A> {
  return new t.Type(name, (value): value is A => validate(value, [])._tag === "Right", validate, t.identity);
}

function guarded<A>(name: string, is: (value: unknown) => value is A): Shape<A> {
  return shape(name, (value, context) => (is(value) ? t.success(value) : t.failure(value, context)));
}

export const textThat = (name: string, holds: (text: string) => boolean): Shape<string> =>
  guarded(name, (value): value is string => typeof value === "string" && holds(value));

export const oneOf = <const A extends string>(...values: readonly A[]): Shape<A> =>
  guarded(`one of ${values.join(", ")}`, (value): value is A => values.some((known) => known === value));

export function isMxcUri(text: string): boolean {
  const server = /^mxc:\/\/([^/]+)\/[\w-]+$/.exec(text)?.[1];
  return server !== undefined && parseServerName(server) !== undefined;
}

export const text = textThat("a string", () => true);
export const label = textThat("a string of 1 to 255 bytes", (value) => value !== "" && fitsIdLimit(value));
export const stateKey = textThat("a string of at most 255 bytes", fitsIdLimit);
export const mxcUri = textThat("an mxc:// URI", isMxcUri);
export const userId = guarded("a user ID", isUserId);
export const roomId = guarded("a room ID", isRoomId);
/** Any room version's form: a well-formed ID that is unknown is "not found", not "malformed". */
export const eventId = textThat("an event ID", (value) => /^\$./.test(value) && fitsIdLimit(value));
export const flag = guarded("true or false", (value) => typeof value === "boolean");
export const anyObject = guarded<JsonObject>("an object", isJsonObject);
export const count = guarded(
  "a whole number, 0 or more",
  (value): value is number => typeof value === "number" && Number.isSafeInteger(value) && value >= 0,
);

export const integer = guarded("a whole number", (value): value is number => Number.isSafeInteger(value));
export const nullable = <A>(some: Shape<A>): Shape<A | null> =>
  guarded(`${some.name}, or null`, (value): value is A | null => value === null || some.is(value));

type Member = readonly [key: string, shape: t.Decoder<unknown, unknown>, value: unknown];

/** Stops at the first fault, so that a hostile body cannot make a long list of errors. */
function validateEach<A>(
  members: readonly Member[],
  context: t.Context,
  build: (entries: [string, unknown][]) => unknown,
): t.Validation<A> {
  const entries: [string, unknown][] = [];
  for (const [key, shape, value] of members) {
    const result = shape.validate(value, t.appendContext(context, key, shape, value));
    if (result._tag === "Left") return result;
    entries.push([key, result.right]);
  }
  // Each member has passed the shape from which the caller derived `A`.
  return t.success(build(entries) as A);
}

export function listOf<A>(item: Shape<A>, max = Infinity): Shape<readonly A[]> {
  return shape(max === Infinity ? "a list" : `a list of at most ${max} entries`, (value, context) => {
    if (!Array.isArray(value) || value.length > max) return t.failure(value, context);
    const members = value.map((entry, index): Member => [String(index), item, entry]);
    return validateEach(members, context, (entries) => entries.map(([, entry]) => entry));
  });
}

export function mapOf<A>(keys: Shape<string>, item: Shape<A>): Shape<Readonly<Record<string, A>>> {
  const key = textThat(`keyed by ${keys.name}`, keys.is);
  return shape("an object", (value, context) => {
    if (!isJsonObject(value)) return t.failure(value, context);
    const members = Object.entries(value).map(([name, entry]): Member =>
      key.is(name) ? [name, item, entry] : [name, key, name],
    );
    return validateEach(members, context, Object.fromEntries);
  });
}

type Fields<P extends t.Props> = { readonly [K in keyof P]: t.TypeOf<P[K]> };

/** Unknown keys are dropped. So is an optional `null`, which real clients write for "absent". */
export function object<R extends t.Props, O extends t.Props>(
  required: R,
  optional: O,
): Shape<Fields<R> & Partial<Fields<O>>> {
  return shape("an object", (value, context) => {
    if (!isJsonObject(value)) return t.failure(value, context);
    const members = Object.entries({ ...required, ...optional })
      .map(([key, shape]): Member => [key, shape, value[key]])
      .filter(([key, , entry]) => key in required || (entry !== undefined && entry !== null));
    return validateEach(members, context, Object.fromEntries);
  });
}

export interface Fault {
  readonly path: readonly string[];
  readonly missing: boolean;
  /** "is required", or "must be …". */
  readonly problem: string;
}

/** The value, if it has the shape. Otherwise throws what `refuse` makes of the first fault. */
export function readOr<A>(shape: Shape<A>, value: unknown, refuse: (fault: Fault) => Error): A {
  const result = shape.decode(value);
  if (result._tag === "Right") return result.right;
  const context = result.left[0]?.context ?? [];
  const missing = result.left[0]?.value === undefined;
  const path = context.slice(1).map(({ key }) => key.slice(0, 80));
  throw refuse({ path, missing, problem: missing ? "is required" : `must be ${context.at(-1)?.type.name}` });
}

function reader(wrong: Errcode, absent: Errcode) {
  return <A>(shape: Shape<A>, value: unknown, place: string): A =>
    readOr(shape, value, ({ path, missing, problem }) => {
      return new MatrixApiError(missing ? absent : wrong, `${[place, ...path].join(".")} ${problem}`);
    });
}

/** Reads a JSON document, such as an event's content or a filter. `place` names it in the error. */
export const readJson = reader("M_BAD_JSON", "M_BAD_JSON");
/** Reads the arguments of a request from its body. */
export const readBody = reader("M_BAD_JSON", "M_MISSING_PARAM");
/** Reads a parameter of the path or the query. */
export const readParam = reader("M_INVALID_PARAM", "M_MISSING_PARAM");
