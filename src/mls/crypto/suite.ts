import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import { bytesOf } from "../../tls/bytes.js";
import { opaque, struct, type Codec } from "../../tls/index.js";
import { MlsError } from "../errors.js";
import { ED25519, ED448, P256, P384, P521, type SignatureScheme } from "./signature.js";
import { isNistPoint, isX25519Key, isX448Key } from "./public-keys.js";

const Labelled = struct("Labelled", { label: opaque, content: opaque });
/** `SignContent`, `EncryptContext` and `RefHashInput` */
export const labelled = (label: string, content: Uint8Array): Uint8Array =>
  Labelled.encode({ label: bytesOf(`MLS 1.0 ${label}`), content });

/** What a cipher suite needs no group secret for. It is synchronous, so a hub's check is too. */
export class Suite {
  readonly hashSize: number;

  constructor(
    readonly id: number,
    private readonly hashName: string,
    readonly scheme: SignatureScheme,
    readonly isEncryptionKey: (key: Uint8Array) => boolean,
  ) {
    this.hashSize = this.hash().length;
  }

  hash(...parts: Uint8Array[]): Uint8Array {
    const hash = createHash(this.hashName);
    for (const part of parts) hash.update(part);
    return new Uint8Array(hash.digest());
  }

  mac(key: Uint8Array, data: Uint8Array): Uint8Array {
    return new Uint8Array(createHmac(this.hashName, key).update(data).digest());
  }

  /** `RefHash` */
  reference(kind: "KeyPackage" | "Proposal", value: Uint8Array): Uint8Array {
    return this.hash(labelled(`${kind} Reference`, value));
  }

  /** `SignWithLabel` */
  sign(privateKey: Uint8Array, label: string, content: Uint8Array): Uint8Array {
    return this.scheme.sign(privateKey, labelled(label, content));
  }

  /** `VerifyWithLabel` */
  verifies(publicKey: Uint8Array, label: string, content: Uint8Array, signature: Uint8Array): boolean {
    return this.scheme.verify(publicKey, labelled(label, content), signature);
  }
}

const SUITES = [
  new Suite(1, "sha256", ED25519, isX25519Key),
  new Suite(2, "sha256", P256, isNistPoint("prime256v1")),
  new Suite(3, "sha256", ED25519, isX25519Key),
  new Suite(4, "sha512", ED448, isX448Key),
  new Suite(5, "sha512", P521, isNistPoint("secp521r1")),
  new Suite(6, "sha512", ED448, isX448Key),
  new Suite(7, "sha384", P384, isNistPoint("secp384r1")),
];

export function suiteOf(id: number): Suite {
  const suite = SUITES.find((candidate) => candidate.id === id);
  if (!suite) throw new MlsError("unsupported", `cipher suite ${id} is not supported; 1 to 7 are`);
  return suite;
}

export function sameTag(expected: Uint8Array, given: Uint8Array | undefined): boolean {
  return given?.length === expected.length && timingSafeEqual(expected, given);
}

/** What the signature of a struct that ends in one covers: all that comes before it. */
export function unsignedPart<A extends { readonly signature: Uint8Array }>(
  codec: Codec<A>,
  value: A,
): Uint8Array {
  return codec.encode({ ...value, signature: new Uint8Array() }).subarray(0, -1);
}
