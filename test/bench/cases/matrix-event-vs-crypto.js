// Building, authorizing, signing and appending one member event in a room of 1,000 ÷ its two SHA-256 hashes and its
// Ed25519 signature alone, with node:crypto, a parsed key, and the same event's bytes prepared beforehand.
import { generateKeyPairSync, hash, sign } from "node:crypto";
import { canonicalJsonWithout } from "../../../dist/matrix/canonical-json.js";
import { appendEvents } from "../../../dist/matrix/index.js";
import { referenceText } from "../../../dist/matrix/signing.js";
import { compare } from "../compare.js";
import { author, join, roomOf, userId } from "../matrix-room.js";

export const target = { atMost: 2 };

export function measure() {
  const { room } = roomOf(1000);
  const append = () => appendEvents(room, [join(userId(500), "A new name")], author);
  const { pdu } = append().events[0].event;
  const hashed = Buffer.from(canonicalJsonWithout(pdu, ["hashes", "signatures"]));
  const signed = Buffer.from(referenceText(room.version, pdu));
  const { privateKey } = generateKeyPairSync("ed25519");
  const crypto = () => {
    hash("sha256", hashed, "base64");
    hash("sha256", signed, "base64url");
    sign(null, signed, privateKey);
  };
  return compare({ label: "whole event", run: append }, { label: "hashes and signature", run: crypto });
}
