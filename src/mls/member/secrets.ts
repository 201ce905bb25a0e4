// RFC 9420, section 8.
import { bytesOf, sameBytes, toHex } from "../../tls/bytes.js";
import { struct, uint16 } from "../../tls/index.js";
import type { Suite } from "../crypto/suite.js";
import {
  cryptoOf,
  decrypting,
  encryptionKeys,
  expandWithLabel,
  type KeyPair,
  type KeySchedule,
} from "../crypto/ts-mls.js";
import { checkedBytes, MlsError } from "../errors.js";
import type { Group } from "../group/group.js";
import { PreSharedKeyId } from "../wire/proposal.js";
import { freshMessageKeys, type MessageKeys } from "./secret-tree.js";

/** What one member knows of one epoch, and nobody else. */
export interface Secrets {
  readonly leaf: number;
  /** HPKE keys: the leaf's, those of the nodes above it, and those of this member's pending Updates. */
  readonly nodeKeys: readonly KeyPair[];
  readonly schedule: KeySchedule;
  readonly messageKeys: MessageKeys;
  readonly resumption: readonly { readonly epoch: bigint; readonly psk: Uint8Array }[];
}

/** Gives the value of a pre-shared key, if this client has it. */
export type PskStore = (id: PreSharedKeyId) => Uint8Array | undefined;

const RESUMABLE_EPOCHS = 8;

/** The secrets of a new epoch. Keys that the tree no longer holds are forgotten. */
export function enterEpoch(
  { tree, context }: Group,
  leaf: number,
  keys: readonly KeyPair[],
  epoch: { keySchedule: KeySchedule; encryptionSecret: Uint8Array },
  before?: Secrets,
): Secrets {
  const held = new Set(
    [2 * leaf, ...tree.directPath(leaf)]
      .flatMap((index) => tree.node(index) ?? [])
      .map((node) => toHex(node.encryption_key)),
  );
  const resumption = [
    ...(before?.resumption ?? []),
    { epoch: context.epoch, psk: epoch.keySchedule.resumptionPsk },
  ];
  return {
    leaf,
    // Only the keys are copied: a path secret that came with them must not outlive the commit.
    nodeKeys: [...keys, ...(before?.nodeKeys ?? [])]
      .filter(({ publicKey }) => held.has(toHex(publicKey)))
      .map(({ publicKey, privateKey }) => ({ publicKey, privateKey })),
    schedule: epoch.keySchedule,
    messageKeys: freshMessageKeys(tree.width, epoch.encryptionSecret),
    resumption: resumption.slice(-RESUMABLE_EPOCHS),
  };
}

/** The group's own recent resumption keys, then the embedder's store. */
export function withResumption(
  { context }: Group,
  secrets: Secrets | undefined,
  store: PskStore | undefined,
): PskStore {
  return (id) =>
    (id.psktype === "resumption" && sameBytes(id.psk_group_id, context.group_id)
      ? secrets?.resumption.find(({ epoch }) => epoch === id.psk_epoch)?.psk
      : undefined) ?? store?.(id);
}

const PskLabel = struct("PSKLabel", { id: PreSharedKeyId, index: uint16, count: uint16 });

// Not ts-mls's, which does not know the extensions' `application` type.
export async function pskSecret(
  suite: Suite,
  ids: readonly PreSharedKeyId[],
  store: PskStore | undefined,
): Promise<Uint8Array> {
  const { kdf } = await cryptoOf(suite);
  const zero = new Uint8Array(kdf.size);
  let secret: Uint8Array = zero;
  for (const [index, id] of ids.entries()) {
    const psk = store?.(id);
    if (!psk)
      throw new MlsError(
        "unknown_psk",
        `this client does not have the ${id.psktype} PSK at position ${index}`,
      );
    const label = PskLabel.encode({ id, index, count: ids.length });
    secret = await kdf.extract(
      await expandWithLabel(
        await kdf.extract(zero, checkedBytes("PSK", psk)),
        "derived psk",
        label,
        kdf.size,
        kdf,
      ),
      secret,
    );
  }
  return secret;
}

const EXTERNAL_INIT = bytesOf("MLS 1.0 external init secret");

/** A joiner's half of section 8.3. */
export async function sendExternalInit(
  suite: Suite,
  externalPub: Uint8Array,
): Promise<{ kemOutput: Uint8Array; initSecret: Uint8Array }> {
  const { hpke } = await cryptoOf(suite);
  const key = await hpke.importPublicKey(externalPub);
  const { enc, secret } = await hpke.exportSecret(key, EXTERNAL_INIT, suite.hashSize, new Uint8Array());
  return { kemOutput: enc, initSecret: secret };
}

export async function receiveExternalInit(
  suite: Suite,
  { schedule }: Secrets,
  kemOutput: Uint8Array,
): Promise<Uint8Array> {
  const { hpke } = await cryptoOf(suite);
  const key = await hpke.importPrivateKey((await encryptionKeys(suite, schedule.externalSecret)).privateKey);
  return decrypting("the ExternalInit", () =>
    hpke.importSecret(key, EXTERNAL_INIT, kemOutput, suite.hashSize, new Uint8Array()),
  );
}
