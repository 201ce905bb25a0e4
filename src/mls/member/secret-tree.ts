// RFC 9420, section 9. ts-mls derives the whole tree in each epoch; this grows only towards those who send.
import { bytesOf } from "../../tls/bytes.js";
import type { Suite } from "../crypto/suite.js";
import { cryptoOf, expandWithLabel, type SecretTree } from "../crypto/ts-mls.js";
import { MlsError } from "../errors.js";
import { copathChild, covers, left, right } from "../tree/math.js";

export type Ratchet = SecretTree[number]["application"];

/** The keys of one epoch's application messages. A secret is dropped as soon as it has been derived from. */
export interface MessageKeys {
  /** By node index: the secrets of the subtrees in which nobody has sent yet. */
  readonly unopened: ReadonlyMap<number, Uint8Array>;
  /** By leaf index. */
  readonly ratchets: ReadonlyMap<number, Ratchet>;
}

export function freshMessageKeys(width: number, encryptionSecret: Uint8Array): MessageKeys {
  return { unopened: new Map([[width - 1, encryptionSecret]]), ratchets: new Map() };
}

async function openLeaf(
  suite: Suite,
  keys: MessageKeys,
  leaf: number,
): Promise<{ unopened: MessageKeys["unopened"]; ratchet: Ratchet }> {
  const known = keys.ratchets.get(leaf);
  if (known) return { unopened: keys.unopened, ratchet: known };
  const { kdf } = await cryptoOf(suite);
  const derive = (from: Uint8Array, label: string, context: string): Promise<Uint8Array> =>
    expandWithLabel(from, label, bytesOf(context), kdf.size, kdf);
  const above = [...keys.unopened].find(([node]) => covers(node, leaf));
  if (!above) throw new MlsError("undecryptable", `this member has no message keys for leaf ${leaf}`);
  let [node, secret] = above;
  const unopened = new Map(keys.unopened);
  unopened.delete(node);
  while (node !== 2 * leaf) {
    const goesLeft = 2 * leaf < node;
    unopened.set(copathChild(node, leaf), await derive(secret, "tree", goesLeft ? "right" : "left"));
    secret = await derive(secret, "tree", goesLeft ? "left" : "right");
    node = goesLeft ? left(node) : right(node);
  }
  const ratchet = { secret: await derive(secret, "application", ""), generation: 0, unusedGenerations: {} };
  return { unopened, ratchet };
}

// Handshakes are never encrypted here.
const NO_RATCHET: Ratchet = { secret: new Uint8Array(), generation: 0, unusedGenerations: {} };

/** Lets ts-mls take a step with one sender's ratchet, which is all that it reads of the tree. */
export async function withRatchet<Result>(
  suite: Suite,
  keys: MessageKeys,
  leaf: number,
  step: (tree: SecretTree) => Promise<[Result, SecretTree]>,
): Promise<[Result, MessageKeys]> {
  const { unopened, ratchet } = await openLeaf(suite, keys, leaf);
  const sparse: SecretTree = [];
  sparse[2 * leaf] = { application: ratchet, handshake: NO_RATCHET };
  const [result, stepped] = await step(sparse);
  const next = stepped[2 * leaf]?.application;
  if (!next) throw new Error("ts-mls gave no ratchet back");
  return [result, { unopened, ratchets: new Map(keys.ratchets).set(leaf, next) }];
}
