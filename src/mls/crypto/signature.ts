import {
  createPrivateKey,
  createPublicKey,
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
  const key = parsedKeys.get(pkcs8) ?? createPrivateKey({ key: Buffer.from(pkcs8), ...PKCS8 });
  parsedKeys.set(pkcs8, key);
  return key;
}

/** Public keys are in MLS's raw form, and private keys are PKCS #8 in DER. */
export class SignatureScheme {
  constructor(
    readonly curve: string,
    private readonly publicKeySize: number,
    /** ECDSA's hash. EdDSA takes none. */
    private readonly digest: string | null,
  ) {}

  private jwk(key: Uint8Array): JsonWebKey {
    if (this.digest === null) return { kty: "OKP", crv: this.curve, x: base64url(key) };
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
    if (raw.length !== this.publicKeySize || (this.digest !== null && raw[0] !== 4)) return undefined;
    try {
      return createPublicKey({ key: this.jwk(raw), format: "jwk" });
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
    const pair =
      this.digest !== null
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
    return new Uint8Array(sign(this.digest, message, parsePrivateKey(privateKey)));
  }

  verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
    const key = this.publicKey(publicKey);
    return key !== undefined && verify(this.digest, message, key, signature);
  }
}

export const ED25519 = new SignatureScheme("Ed25519", 32, null);
export const ED448 = new SignatureScheme("Ed448", 57, null);
export const P256 = new SignatureScheme("P-256", 65, "sha256");
export const P384 = new SignatureScheme("P-384", 97, "sha384");
export const P521 = new SignatureScheme("P-521", 133, "sha512");
