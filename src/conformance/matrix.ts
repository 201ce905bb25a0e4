import { refuse, type Ruling } from "../matrix/auth/refusal.js";
import { authorizeByAuthEvents, authorizeInState } from "../matrix/auth/rules.js";
import { authIdsOf } from "../matrix/auth/selection.js";
import { canonicalJson, compareCodePoints, parseJson } from "../matrix/canonical-json.js";
import { MatrixError } from "../matrix/errors.js";
import type { Pdu, RoomEvent } from "../matrix/event.js";
import { checkSizes, MAX_EVENT_BYTES } from "../matrix/format.js";
import { isJsonObject, type JsonObject, omit } from "../matrix/json.js";
import { signingKey, type SigningKey } from "../matrix/keys.js";
import { redact } from "../matrix/redaction.js";
import { resolveState } from "../matrix/resolution/resolve.js";
import { signEvent } from "../matrix/signing.js";
import { RoomState } from "../matrix/state/room-state.js";
import { type RoomVersion, roomVersion } from "../matrix/versions.js";
import { InputError } from "../tls/errors.js";
import { JsonFields, mismatch, parseBoolean, parseList, parseText } from "../tls/json.js";

const fieldsOf = (input: unknown): JsonFields => new JsonFields(input, "any");

/** Runs `work`, and hands over what the room core refuses. */
function catching<Result>(work: () => Result, refused: (error: MatrixError) => Result): Result {
  try {
    return work();
  } catch (error) {
    if (error instanceof MatrixError) return refused(error);
    throw error;
  }
}

/** Runs `work`, where a refusal means that the vector is ill-formed. */
function wellFormed<Result>(work: () => Result): Result {
  return catching(work, (error) => {
    throw new InputError(error.message);
  });
}

function parseObject(input: unknown): JsonObject {
  if (!isJsonObject(input)) throw mismatch("an object", input);
  return input;
}

function parseNumber(input: unknown): number {
  if (typeof input !== "number") throw mismatch("a number", input);
  return input;
}

function parseVersion(input: unknown): RoomVersion {
  return wellFormed(() => roomVersion(parseText(input)));
}

/** Vectors have short IDs and stand-in hashes, so only the types of what the rules read are checked. */
function parseLoosePdu(input: unknown): Pdu {
  const fields = fieldsOf(input);
  for (const name of ["type", "sender"]) fields.required(name, parseText);
  for (const name of ["state_key", "room_id"]) fields.optional(name, parseText);
  for (const name of ["prev_events", "auth_events"]) fields.required(name, parseList(parseText));
  fields.required("content", parseObject);
  fields.required("origin_server_ts", parseNumber);
  const signatures = fields.optional("signatures", parseObject) ?? {};
  return { ...omit(parseObject(input), ["event_id"]), signatures } as Pdu;
}

function parseEvent(input: unknown): RoomEvent {
  return { id: fieldsOf(input).required("event_id", parseText), pdu: parseLoosePdu(input) };
}

function parseSigner(input: unknown): SigningKey {
  const text = (name: string): string => fieldsOf(input).required(name, parseText);
  return wellFormed(() => signingKey(text("server_name"), text("key_id"), text("seed")));
}

function differs(what: string, expected: string, actual: string): string | undefined {
  return expected === actual ? undefined : `${what}: expected ${expected}, got ${actual}`;
}

function judge(version: RoomVersion, pdu: Pdu, state: readonly RoomEvent[]): Ruling {
  checkSizes(pdu, MAX_EVENT_BYTES);
  const byId = new Map(state.map((event) => [event.id, event]));
  const authIds = authIdsOf(version, pdu);
  const absent = authIds.find((id) => !byId.has(id));
  if (absent !== undefined) return refuse("auth_events.unknown", `the state has no event ${absent}`);
  const authEvents = authIds.flatMap((id) => byId.get(id) ?? []);
  // The state also holds any auth events from other rooms, which are no part of this room's state.
  const own = state.filter((event) => (event.pdu.room_id ?? pdu.room_id) === pdu.room_id);
  return authorizeByAuthEvents(version, pdu, authEvents) ?? authorizeInState(version, pdu, RoomState.of(own));
}

function runAuth(vector: unknown): string | undefined {
  const fields = fieldsOf(vector);
  const version = fields.required("room_version", parseVersion);
  const state = fields.required("state", parseList(parseEvent));
  const pdu = fields.required("event", parseLoosePdu);
  const { allowed, rule } = fields.required("expect", (input) => ({
    allowed: fieldsOf(input).required("allowed", parseBoolean),
    rule: fieldsOf(input).optional("refused_by", parseText),
  }));
  const refusal = catching(
    () => judge(version, pdu, state),
    (error) => refuse(error.code, error.message),
  );
  if (allowed ? !refusal : refusal && refusal.rule === (rule ?? refusal.rule)) return undefined;
  const expected = allowed ? "allowed" : `rejected${rule === undefined ? "" : ` by ${rule}`}`;
  return `expected ${expected}, got ${refusal ? `rejected by ${refusal.rule} (${refusal.message})` : "allowed"}`;
}

function runStateResolution(vector: unknown): string | undefined {
  const fields = fieldsOf(vector);
  const version = fields.required("room_version", parseVersion);
  const byId = new Map(fields.required("events", parseList(parseEvent)).map((event) => [event.id, event]));
  const parseReference = (input: unknown): RoomEvent => {
    const event = byId.get(parseText(input));
    if (!event) throw mismatch("the ID of one of the events", input);
    return event;
  };
  const states = fields
    .required("state_sets", parseList(parseList(parseReference)))
    .map((set) => RoomState.of(set));
  const expected = fields.required("expect", (input) =>
    fieldsOf(input).required("state", parseList(parseText)),
  );
  const resolved = wellFormed(() => resolveState(version, states, (id) => byId.get(id)));
  const list = (ids: string[]): string => JSON.stringify(ids.sort(compareCodePoints));
  return differs("state", list(expected), list(resolved.events().map(({ id }) => id)));
}

function runEvent(vector: unknown): string | undefined {
  const fields = fieldsOf(vector);
  const version = fields.required("room_version", parseVersion);
  const template = fields.required("event", parseLoosePdu);
  const key = fields.required("signer", parseSigner);
  const { id, pdu } = wellFormed(() => signEvent(version, template, key));
  return fields.required("expect", (input) => {
    const expect = fieldsOf(input);
    const text = (name: string, actual = "nothing"): string | undefined =>
      differs(name, expect.required(name, parseText), actual);
    const redacted = expect.required("redacted", (value) =>
      wellFormed(() => canonicalJson(parseObject(value))),
    );
    const differences = [
      text("content_hash", pdu.hashes.sha256),
      text("event_id", id),
      text("signature", pdu.signatures[key.serverName]?.[key.keyId]),
      differs("redacted", redacted, canonicalJson(redact(version, pdu))),
    ];
    return differences.filter((difference) => difference !== undefined).join("; ") || undefined;
  });
}

function runCanonicalJson(vector: unknown): string | undefined {
  const fields = fieldsOf(vector);
  const text = fields.required("input", parseText);
  const expected = fields.required("expect", (input) =>
    fieldsOf(input).required("valid", parseBoolean)
      ? fieldsOf(input).required("canonical", parseText)
      : undefined,
  );
  return catching(
    () => differs("canonical form", expected ?? "a refusal", canonicalJson(parseJson(text))),
    (error) =>
      expected === undefined ? undefined : `expected ${expected}, got a refusal (${error.message})`,
  );
}

/** For each kind of vector: `undefined` if it passes, else the expected result beside the actual one. */
export const matrixKinds: Record<string, (vector: unknown) => string | undefined> = {
  "matrix-auth": runAuth,
  "matrix-state-resolution": runStateResolution,
  "matrix-event": runEvent,
  "matrix-canonical-json": runCanonicalJson,
};
