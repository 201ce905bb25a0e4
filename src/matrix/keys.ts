import { createPrivateKey, createPublicKey, type KeyObject, sign, verify } from "node:crypto";
import { decodeBase64, encodeBase64 } from "./base64.js";
import { MatrixError } from "./errors.js";
import { parseServerName } from "./identifiers.js";

/** A server's Ed25519 signing key, parsed once. */
export interface SigningKey {
  readonly serverName: string;
  readonly keyId: string;
  /** In unpadded base64, as servers publish it. */
  readonly publicKey: string;
  /** The signature of the text's UTF-8 bytes, in unpadded base64. */
  sign(text: string): string;
}

/** One of a server's public keys, parsed once. */
export interface VerifyKey {
  readonly keyId: string;
  /** The latest `origin_server_ts` that the key vouches for. */
  readonly validUntil: number;
  verify(text: string, signature: unknown): boolean;
}

const KEY_BYTES = 32;
const SIGNATURE_BYTES = 64;
const KEY_ID = /^ed25519:[A-Za-z0-9_]+$/;
// The DER that precedes the bare key in PKCS #8 and in SubjectPublicKeyInfo (RFC 8410).
const PRIVATE_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");
const PUBLIC_PREFIX = Buffer.from("302a300506032b6570032100", "hex");

/** The key in this base64, or `undefined` if it is not one. */
export function parsePublicKey(text: unknown): KeyObject | undefined {
  const bytes = decodeBase64(text, KEY_BYTES);
  return (
    bytes && createPublicKey({ key: Buffer.concat([PUBLIC_PREFIX, bytes]), format: "der", type: "spki" })
  );
}

export function verifies(key: KeyObject, text: string, signature: unknown): boolean {
  const bytes = decodeBase64(signature, SIGNATURE_BYTES);
  return bytes !== undefined && verify(null, Buffer.from(text), key, bytes);
}

/** A signing key from its 32-byte seed, as bytes or base64. `keyId` is like `ed25519:1`. */
export function signingKey(serverName: string, keyId: string, seed: Uint8Array | string): SigningKey {
  const bytes = typeof seed === "string" ? decodeBase64(seed, KEY_BYTES) : seed;
  if (bytes?.length !== KEY_BYTES) throw new MatrixError("invalid_key", "an Ed25519 seed has 32 bytes");
  if (!parseServerName(serverName))
    throw new MatrixError("invalid_key", `${JSON.stringify(serverName)} is not a server name`);
  if (!KEY_ID.test(keyId))
    throw new MatrixError("invalid_key", `${JSON.stringify(keyId)} is not a key ID such as "ed25519:1"`);
  const key = createPrivateKey({ key: Buffer.concat([PRIVATE_PREFIX, bytes]), format: "der", type: "pkcs8" });
  const publicDer = createPublicKey(key).export({ format: "der", type: "spki" });
  return {
    serverName,
    keyId,
    publicKey: encodeBase64(publicDer.subarray(PUBLIC_PREFIX.length)),
    sign: (text) => encodeBase64(sign(null, Buffer.from(text), key)),
  };
}

/** A public key from its base64. `validUntil` is its `valid_until_ts` or `expired_ts`. */
export function verifyKey(keyId: string, publicKey: string, validUntil = Infinity): VerifyKey {
  const key = parsePublicKey(publicKey);
  if (!key) throw new MatrixError("invalid_key", `${keyId}: an Ed25519 public key is 32 bytes in base64`);
  return { keyId, validUntil, verify: (text, signature) => verifies(key, text, signature) };
}
