import {
  createPrivateKey,
  createPublicKey,
  ECDH,
  generateKeyPairSync,
  sign,
  verify,
  type ED25519KeyPairOptions,
  type JsonWebKey,
  type KeyObject,
} from "node:crypto";

const PKCS8 = { type: "pkcs8", format: "der" } as const;
const SPKI = { type: "spki", format: "der" } as const;
const base64url = (bytes: Uint8Array): string => Buffer.from(bytes).toString("base64url");

// Parsing a private key costs more than signing with it.
const parsedKeys = new WeakMap<Uint8Array, KeyObject>();

function parsePrivateKey(pkcs8: Uint8Array): KeyObject {
  // A view, since a small copy would stay in the pool that all Buffers share.
  const view = Buffer.from(pkcs8.buffer, pkcs8.byteOffset, pkcs8.length);
  const key = parsedKeys.get(pkcs8) ?? createPrivateKey({ key: view, ...PKCS8 });
  parsedKeys.set(pkcs8, key);
  return key;
}

/** Public keys are in MLS's raw form, and private keys are PKCS #8 in DER. */
export class SignatureScheme {
  constructor(
    readonly curve: string,
    private readonly publicKeySize: number,
    /** ECDSA's hash, and OpenSSL's name for its curve. */
    private readonly ecdsa?: { readonly digest: string; readonly group: string },
  ) {}

  /** RFC 9420 wants ECDSA points uncompressed, but ts-mls compresses them. Throws for what is no point. */
  private uncompressed(raw: Uint8Array): Uint8Array {
    if (!this.ecdsa || (raw[0] !== 2 && raw[0] !== 3)) return raw;
    return Buffer.from(ECDH.convertKey(raw, this.ecdsa.group));
  }

  /** The part of a public key that is the same in each of its forms. */
  essence(raw: Uint8Array): Uint8Array {
    return this.ecdsa ? raw.subarray(1, (this.publicKeySize + 1) / 2) : raw;
  }

  private jwk(key: Uint8Array): JsonWebKey {
    if (!this.ecdsa) return { kty: "OKP", crv: this.curve, x: base64url(key) };
    const middle = (key.length + 1) / 2;
    return {
      kty: "EC",
      crv: this.curve,
      x: base64url(key.subarray(1, middle)),
      y: base64url(key.subarray(middle)),
    };
  }

  /** Undefined for bytes that are no key of this scheme. */
  private publicKey(raw: Uint8Array): KeyObject | undefined {
    try {
      const key = this.uncompressed(raw);
      if (key.length !== this.publicKeySize || (this.ecdsa && key[0] !== 4)) return undefined;
      return createPublicKey({ key: this.jwk(key), format: "jwk" });
    } catch {
      return undefined;
    }
  }

  /** The raw public key that goes with a private one, if that belongs to this scheme. */
  publicKeyOf(privateKey: Uint8Array): Uint8Array | undefined {
    try {
      const key = createPublicKey(parsePrivateKey(privateKey));
      const raw = new Uint8Array(key.export(SPKI).subarray(-this.publicKeySize));
      return this.isSameKey(raw, key) ? raw : undefined;
    } catch {
      return undefined;
    }
  }

  isSameKey(raw: Uint8Array, key: KeyObject): boolean {
    const imported = this.publicKey(raw);
    return (
      imported !== undefined && imported.asymmetricKeyType === key.asymmetricKeyType && imported.equals(key)
    );
  }

  generate(): { publicKey: Uint8Array; privateKey: Uint8Array } {
    const encodings: ED25519KeyPairOptions<"der", "der"> = {
      publicKeyEncoding: SPKI,
      privateKeyEncoding: PKCS8,
    };
    const pair = this.ecdsa
      ? generateKeyPairSync("ec", { namedCurve: this.curve, ...encodings })
      : this.curve === "Ed448"
        ? generateKeyPairSync("ed448", encodings)
        : generateKeyPairSync("ed25519", encodings);
    return {
      publicKey: new Uint8Array(pair.publicKey.subarray(-this.publicKeySize)),
      privateKey: new Uint8Array(pair.privateKey),
    };
  }

  sign(privateKey: Uint8Array, message: Uint8Array): Uint8Array {
    return new Uint8Array(sign(this.ecdsa?.digest, message, parsePrivateKey(privateKey)));
  }

  verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
    const key = this.publicKey(publicKey);
    return key !== undefined && verify(this.ecdsa?.digest, message, key, signature);
  }
}

export const ED25519 = new SignatureScheme("Ed25519", 32);
export const ED448 = new SignatureScheme("Ed448", 57);
export const P256 = new SignatureScheme("P-256", 65, { digest: "sha256", group: "prime256v1" });
export const P384 = new SignatureScheme("P-384", 97, { digest: "sha384", group: "secp384r1" });
export const P521 = new SignatureScheme("P-521", 133, { digest: "sha512", group: "secp521r1" });
