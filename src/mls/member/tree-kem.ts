// RFC 9420, sections 7.4 to 7.6.
import { randomBytes } from "node:crypto";
import { sameBytes } from "../../tls/bytes.js";
import type { Suite } from "../crypto/suite.js";
import { cryptoOf, deriveSecret, encryptionKeys, open, sealer, type KeyPair } from "../crypto/ts-mls.js";
import { MlsError } from "../errors.js";
import {
  placeCommitter,
  provisionalContext,
  recipientsOf,
  type CheckedCommit,
  type Staged,
} from "../group/commit.js";
import type { Group } from "../group/group.js";
import { covers } from "../tree/math.js";
import { mergePath } from "../tree/parent-hash.js";
import type { RatchetTree } from "../tree/ratchet-tree.js";
import { GroupContext } from "../wire/group-info.js";
import type { LeafNode } from "../wire/leaf.js";
import type { Sender } from "../wire/message.js";
import type { UpdatePath } from "../wire/tree.js";
import { renewLeaf } from "./client.js";
import type { Secrets } from "./secrets.js";

export interface PathSecrets {
  readonly nodes: readonly (KeyPair & { readonly index: number; readonly secret: Uint8Array })[];
  /** Follows the last node of the filtered path, which is not always the root. */
  readonly commitSecret: Uint8Array;
}

async function derivePath(suite: Suite, indexes: readonly number[], first: Uint8Array): Promise<PathSecrets> {
  const { kdf } = await cryptoOf(suite);
  const nodes = [];
  let secret = first;
  for (const index of indexes) {
    nodes.push({ index, secret, ...(await encryptionKeys(suite, await deriveSecret(secret, "node", kdf))) });
    secret = await deriveSecret(secret, "path", kdf);
  }
  return { nodes, commitSecret: secret };
}

/** The committer's path from where it meets that of `leaf`, given the secret there. */
export async function followPath(
  tree: RatchetTree,
  committer: number,
  leaf: number,
  secret: Uint8Array,
): Promise<PathSecrets> {
  const shared = tree.filteredDirectPath(committer).filter((index) => covers(index, leaf));
  const path = await derivePath(tree.suite, shared, secret);
  for (const { index, publicKey } of path.nodes)
    if (!sameBytes(publicKey, tree.node(index)?.encryption_key ?? new Uint8Array()))
      throw new MlsError("invalid_path", `the path secret does not give the public key of node ${index}`);
  return path;
}

/** `context` is the provisional one. */
export async function decryptPath(
  commit: CheckedCommit,
  path: UpdatePath,
  context: GroupContext,
  secrets: Secrets,
): Promise<PathSecrets> {
  const { tree, committer, added } = commit;
  const indexes = tree.filteredDirectPath(committer);
  const meeting = indexes.findIndex((index) => covers(index, secrets.leaf));
  const recipients = recipientsOf(tree, indexes[meeting] ?? 0, committer, added);
  for (const [at, index] of recipients.entries()) {
    const node = covers(index, secrets.leaf) ? tree.node(index) : undefined;
    const key = node && secrets.nodeKeys.find(({ publicKey }) => sameBytes(publicKey, node.encryption_key));
    const sealed = path.nodes[meeting]?.encrypted_path_secret[at];
    if (!key || !sealed) continue;
    const secret = await open(
      tree.suite,
      key.privateKey,
      "UpdatePathNode",
      GroupContext.encode(context),
      sealed,
    );
    return followPath(tree, committer, secrets.leaf, secret);
  }
  throw new MlsError("undecryptable", "the path is encrypted to no key that this member holds");
}

export interface OwnPath extends PathSecrets {
  readonly path: UpdatePath;
  readonly tree: RatchetTree;
  readonly leaf: number;
  readonly leafKeys: KeyPair;
}

/** `staged.extensions` must be those of the next epoch. The new leaf is `template` with a fresh key. */
export async function createPath(
  { suite, context }: Group,
  staged: Staged,
  sender: Sender,
  template: LeafNode,
  signatureKey: Uint8Array,
): Promise<OwnPath> {
  const { tree, leaf } = placeCommitter(staged, sender, template);
  const secrets = await derivePath(
    suite,
    tree.filteredDirectPath(leaf),
    new Uint8Array(randomBytes(suite.hashSize)),
  );
  const parentHash = mergePath(
    tree,
    leaf,
    new Map(secrets.nodes.map((node) => [node.index, node.publicKey])),
  );
  const leafKeys = await encryptionKeys(suite);
  const leafNode = renewLeaf(suite, template, {
    groupId: context.group_id,
    leaf,
    encryptionKey: leafKeys.publicKey,
    signatureKey,
    parentHash,
  });
  tree.setLeaf(leaf, leafNode);
  const info = GroupContext.encode(provisionalContext(context, tree, staged.extensions));
  const seal = await sealer(suite, "UpdatePathNode", info);
  const nodes = [];
  for (const { index, publicKey, secret } of secrets.nodes) {
    const sealed = [];
    for (const { encryption_key: key } of recipientsOf(tree, index, leaf, staged.added).flatMap(
      (to) => tree.node(to) ?? [],
    ))
      sealed.push(await seal(key, secret));
    nodes.push({ encryption_key: publicKey, encrypted_path_secret: sealed });
  }
  return { ...secrets, path: { leaf_node: leafNode, nodes }, tree, leaf, leafKeys };
}
