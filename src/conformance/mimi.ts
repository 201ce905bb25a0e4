import { DEFAULT_PROFILE, parseProfileName, structNamed } from "../components/structs.js";
import { authorize, type Verdict } from "../policy/evaluate/authorize.js";
import { roomFromJson } from "../policy/json/room.js";
import { updateFromJson } from "../policy/json/update.js";
import { toHex } from "../tls/bytes.js";
import { JsonFields, parseBoolean, parseList, parseText } from "../tls/json.js";
import { parseHex } from "../tls/scalars.js";
import { firstDifference, hexDifference, versus } from "./difference.js";

function checkCodec(vector: unknown): string | undefined {
  const fields = new JsonFields(vector, "any");
  const profile = fields.optional("profile", parseProfileName) ?? DEFAULT_PROFILE;
  const codec = fields.required("type", (type) => structNamed(profile, parseText(type)));
  const bytes = fields.required("hex", parseHex);
  const decoded = codec.decode(bytes);
  if (!fields.required("valid", parseBoolean))
    return decoded.ok
      ? versus("decoding", "an error", JSON.stringify(codec.toJson(decoded.value)))
      : undefined;
  if (!decoded.ok) return versus("decoding", "a value", `an error ${decoded.error.message}`);
  // Through the codec, since input may spell a byte string or a capability in either of two ways.
  const value = fields.required("value", codec.fromJson);
  return (
    firstDifference(codec.toJson(value), codec.toJson(decoded.value), ["value"]) ??
    hexDifference("encoding", toHex(bytes), toHex(codec.encode(value)))
  );
}

function summary(verdict: Verdict): string {
  if (verdict.allowed) return "allowed";
  return `denied: ${verdict.violations.map(({ reason, message }) => `${reason} (${message})`).join(", ")}`;
}

function compareVerdict(expectation: unknown, verdict: Verdict): string | undefined {
  const expect = new JsonFields(expectation, "any");
  if (expect.required("allowed", parseBoolean)) {
    const dictionary = toHex(expect.required("dictionary", parseHex));
    if (!verdict.allowed) return versus("verdict", "allowed", summary(verdict));
    return hexDifference("dictionary", dictionary, toHex(verdict.room.dictionary()));
  }
  const reasons = expect.required("reasons", parseList(parseText));
  if (!verdict.allowed && verdict.violations.every(({ reason }) => reasons.includes(reason)))
    return undefined;
  return versus("verdict", `denied: ${reasons.join(", ")}`, summary(verdict));
}

function checkAuthorization(vector: unknown): string | undefined {
  const fields = new JsonFields(vector, "any");
  const room = fields.required("room", roomFromJson);
  const verdict = authorize(
    room,
    fields.required("update", (json) => updateFromJson(json, room)),
  );
  return fields.required("expect", (expectation) => compareVerdict(expectation, verdict));
}

export const mimiKinds = { codec: checkCodec, authorization: checkAuthorization };
