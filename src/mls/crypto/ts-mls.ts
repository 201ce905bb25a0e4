// All that we take from ts-mls: HPKE, the key schedule, the ratchets and the protection of application messages.
import { CipherSuite } from "@hpke/core";
import { getCiphersuiteFromId, type CiphersuiteId, type CiphersuiteImpl } from "ts-mls/crypto/ciphersuite.js";
import { getCiphersuiteImpl } from "ts-mls/crypto/getCiphersuiteImpl.js";
import { decryptWithLabel } from "ts-mls/crypto/hpke.js";
import { makeAead } from "ts-mls/crypto/implementation/default/makeAead.js";
import { makeDhKem } from "ts-mls/crypto/implementation/default/makeDhKem.js";
import { makeKdf } from "ts-mls/crypto/implementation/default/makeKdfImpl.js";
import type { GroupContext as TheirContext } from "ts-mls/groupContext.js";
import { textOf } from "../../tls/bytes.js";
import { MlsError } from "../errors.js";
import type { GroupContext } from "../wire/group-info.js";
import type { HpkeCiphertext } from "../wire/tree.js";
import { labelled, type Suite } from "./suite.js";

export { deriveSecret, expandWithLabel } from "ts-mls/crypto/kdf.js";
export { extractWelcomeSecret } from "ts-mls/groupInfo.js";
export { deriveKeySchedule, initializeEpoch, mlsExporter, type KeySchedule } from "ts-mls/keySchedule.js";
export { protectApplicationData, unprotectPrivateMessage } from "ts-mls/messageProtection.js";
export { defaultPaddingConfig } from "ts-mls/paddingConfig.js";
export { decryptSenderData } from "ts-mls/privateMessage.js";
export type { SecretTree } from "ts-mls/secretTree.js";
export { welcomeKey, welcomeNonce } from "ts-mls/welcome.js";
export type { CiphersuiteImpl };

// `suiteOf` admits only IDs that ts-mls knows.
const described = (id: number): ReturnType<typeof getCiphersuiteFromId> =>
  getCiphersuiteFromId(id as CiphersuiteId);

/** HKDF and signatures are Node's own, since WebCrypto is slow to call. */
async function build(suite: Suite): Promise<CiphersuiteImpl> {
  const { scheme, hashSize: size } = suite;
  const stock = await getCiphersuiteImpl(described(suite.id));
  return {
    ...stock,
    kdf: {
      size,
      extract: (salt, ikm) => Promise.resolve(suite.mac(salt, ikm)),
      expand: (prk, info, length) =>
        length > size
          ? stock.kdf.expand(prk, info, length)
          : Promise.resolve(suite.mac(prk, Buffer.concat([info, Uint8Array.of(1)])).slice(0, length)),
    },
    signature: {
      ...stock.signature,
      sign: (key, message) => Promise.resolve(scheme.sign(key, message)),
      verify: (key, message, signature) => Promise.resolve(scheme.verify(key, message, signature)),
    },
  };
}

const built = new Map<Suite, Promise<CiphersuiteImpl>>();

export function cryptoOf(suite: Suite): Promise<CiphersuiteImpl> {
  const crypto = built.get(suite) ?? build(suite);
  built.set(suite, crypto);
  return crypto;
}

export function theirContext(context: GroupContext): TheirContext {
  return {
    version: "mls10",
    cipherSuite: described(context.cipher_suite).name,
    groupId: context.group_id,
    epoch: context.epoch,
    treeHash: context.tree_hash,
    confirmedTranscriptHash: context.confirmed_transcript_hash,
    extensions: context.extensions.map((extension) => ({
      extensionType: extension.extension_type,
      extensionData: extension.extension_data,
    })),
  };
}

export interface KeyPair {
  readonly publicKey: Uint8Array;
  readonly privateKey: Uint8Array;
}

/** An HPKE key pair, derived from `seed` or else fresh. */
export async function encryptionKeys(suite: Suite, seed?: Uint8Array): Promise<KeyPair> {
  const { hpke, rng } = await cryptoOf(suite);
  const pair = await hpke.deriveKeyPair(seed ?? rng.randomBytes(suite.hashSize));
  return {
    publicKey: await hpke.exportPublicKey(pair.publicKey),
    privateKey: await hpke.exportPrivateKey(pair.privateKey),
  };
}

/** ts-mls and WebCrypto refuse bad ciphertext with errors of many classes. */
export async function decrypting<A>(what: string, work: () => Promise<A>): Promise<A> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof MlsError) throw error;
    throw new MlsError(
      "undecryptable",
      `${what} cannot be decrypted (${error instanceof Error ? error.message : "no cause given"})`,
    );
  }
}

/**
 * `EncryptWithLabel`, to any number of keys under one context. That holds the whole dictionary, or a whole
 * GroupInfo, so HPKE's hash of it is taken once and not for each key.
 */
export async function sealer(
  suite: Suite,
  label: string,
  context: Uint8Array,
): Promise<(publicKey: Uint8Array, plaintext: Uint8Array) => Promise<HpkeCiphertext>> {
  const algorithms = described(suite.id).hpke;
  const kdf = makeKdf(algorithms.kdf);
  const extract = kdf.labeledExtract.bind(kdf);
  let infoHash: Promise<ArrayBuffer> | undefined;
  kdf.labeledExtract = (salt, step, input) =>
    textOf(step) === "info_hash"
      ? (infoHash ??= extract(salt, step, labelled(label, context)))
      : extract(salt, step, input);
  const [, aead] = await makeAead(algorithms.aead);
  const hpke = new CipherSuite({ kem: await makeDhKem(algorithms.kem), kdf, aead });
  return async (publicKey, plaintext) => {
    const recipientPublicKey = await hpke.kem.deserializePublicKey(publicKey);
    const { enc, ct } = await hpke.seal({ recipientPublicKey }, plaintext);
    return { kem_output: new Uint8Array(enc), ciphertext: new Uint8Array(ct) };
  };
}

/** `DecryptWithLabel` */
export async function open(
  suite: Suite,
  privateKey: Uint8Array,
  label: string,
  context: Uint8Array,
  sealed: HpkeCiphertext,
): Promise<Uint8Array> {
  const { hpke } = await cryptoOf(suite);
  return decrypting(`the ${label} ciphertext`, async () =>
    decryptWithLabel(
      await hpke.importPrivateKey(privateKey),
      label,
      context,
      sealed.kem_output,
      sealed.ciphertext,
      hpke,
    ),
  );
}
