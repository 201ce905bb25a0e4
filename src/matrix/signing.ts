import { hash } from "node:crypto";
import { decodeBase64, encodeBase64, unpadded } from "./base64.js";
import { canonicalJsonWithout } from "./canonical-json.js";
import type { Pdu, RoomEvent, Signatures } from "./event.js";
import { type JsonObject, member } from "./json.js";
import type { SigningKey, VerifyKey } from "./keys.js";
import { redact } from "./redaction.js";
import type { RoomVersion } from "./versions.js";

/** An event that has its place in the graph, and may not yet be hashed or signed. */
export type EventTemplate = Omit<Pdu, "hashes" | "signatures"> & Partial<Pick<Pdu, "hashes" | "signatures">>;

const NOT_SIGNED = ["signatures", "unsigned"];
// Synapse also leaves out the last three, and servers must agree on the hash.
const NOT_HASHED = [...NOT_SIGNED, "hashes", "age_ts", "outlier", "destinations"];

/** The text that an event's content hash covers. */
export const hashedText = (event: EventTemplate): string => canonicalJsonWithout(event, NOT_HASHED);

function contentHash(text: string): string {
  return unpadded(hash("sha256", text, "base64"));
}

export function hasValidContentHash(pdu: Pdu): boolean {
  const claimed = decodeBase64(pdu.hashes.sha256, 32);
  return claimed !== undefined && contentHash(hashedText(pdu)) === encodeBase64(claimed);
}

/** The text that the signatures of a JSON object cover. */
export function signedText(object: JsonObject): string {
  return canonicalJsonWithout(object, NOT_SIGNED);
}

/** The text that an event's signatures and its reference hash both cover. */
export function referenceText(version: RoomVersion, pdu: Pdu): string {
  return signedText(redact(version, pdu));
}

export function eventIdOf(reference: string): string {
  return `$${hash("sha256", reference, "base64url")}`;
}

function withSignature(signatures: Signatures, key: SigningKey, text: string): Signatures {
  const earlier = Object.hasOwn(signatures, key.serverName) ? signatures[key.serverName] : {};
  return { ...signatures, [key.serverName]: { ...earlier, [key.keyId]: key.sign(text) } };
}

/** Adds a signature to a finished event, as the server of an invited or an authorising user does. */
export function countersignEvent(version: RoomVersion, pdu: Pdu, key: SigningKey): RoomEvent {
  const reference = referenceText(version, pdu);
  return {
    id: eventIdOf(reference),
    pdu: { ...pdu, signatures: withSignature(pdu.signatures, key, reference) },
  };
}

/** Hashes and signs an event, which gives it its ID. */
export function signEvent(version: RoomVersion, template: EventTemplate, key: SigningKey): RoomEvent {
  return signEncoded(version, template, hashedText(template), key);
}

/** As `signEvent`, for a caller that has the template's `hashedText`. */
export function signEncoded(
  version: RoomVersion,
  template: EventTemplate,
  text: string,
  key: SigningKey,
): RoomEvent {
  const hashes = { ...template.hashes, sha256: contentHash(text) };
  // In Node 20, a literal that starts with a spread and then adds keys is ten times slower than this order.
  return countersignEvent(version, { signatures: {}, ...template, hashes }, key);
}

/** Whether one of the server's `keys` has signed `text` in `pdu.signatures`. */
export function isSignedBy(pdu: Pdu, text: string, server: string, keys: readonly VerifyKey[]): boolean {
  const signatures = member(pdu.signatures, server);
  return keys.some((key) => key.verify(text, member(signatures, key.keyId)));
}
