// RFC 9420, sections 12.3 and 12.4.2, as far as they need no secret.
import { sameBytes } from "../../tls/bytes.js";
import { MlsError, parse } from "../errors.js";
import { copathChild } from "../tree/math.js";
import { mergePath } from "../tree/parent-hash.js";
import type { RatchetTree } from "../tree/ratchet-tree.js";
import type { Extension } from "../wire/extension.js";
import type { GroupContext } from "../wire/group-info.js";
import { LeafNode } from "../wire/leaf.js";
import type { PublicMessage, Sender } from "../wire/message.js";
import type { Commit, Proposal } from "../wire/proposal.js";
import type { UpdatePath } from "../wire/tree.js";
import { checkTagLength, nextTranscriptHash } from "./framing.js";
import { leafOf, removedBy, type Group, type Moment, type Proposed } from "./group.js";
import { checkCapabilities, checkReplacement, checkUniqueKeys } from "./leaves.js";
import { checkProposal, checkProposalList, invalidProposal, pendingByReference } from "./proposals.js";

/** A group with a list of proposals applied, before any path. */
export interface Staged {
  readonly proposals: readonly Proposed[];
  readonly tree: RatchetTree;
  /** The dictionary in them is still the old one. */
  readonly extensions: readonly Extension[];
  /** The leaves that the Adds took, in their order. */
  readonly added: readonly number[];
  readonly updated: readonly number[];
  readonly removed: readonly number[];
}

/** A commit that MLS accepts. Its `tree` has the path merged. */
export interface CheckedCommit extends Staged {
  readonly committer: number;
  readonly path: UpdatePath | null;
}

export function proposalsOfType<Type extends Proposal["proposal_type"]>(
  list: readonly Proposed[],
  type: Type,
): Extract<Proposal, { proposal_type: Type }>[] {
  return list
    .map(({ proposal }) => proposal)
    .filter(
      (proposal): proposal is Extract<Proposal, { proposal_type: Type }> => proposal.proposal_type === type,
    );
}

const NEEDS_PATH = ["update", "remove", "external_init", "group_context_extensions", "self_remove"];

export function needsPath(list: readonly Proposed[]): boolean {
  return list.length === 0 || list.some(({ proposal }) => NEEDS_PATH.includes(proposal.proposal_type));
}

/** Applies proposals without judging them. */
export function stage(
  { tree: old, context }: Pick<Group, "tree" | "context">,
  proposals: readonly Proposed[],
): Staged {
  const removed = proposals.flatMap((proposed) => removedBy(proposed) ?? []);
  const newcomers = proposalsOfType(proposals, "add").map((add) => add.key_package.leaf_node);
  const changesTree = removed.length + newcomers.length + proposalsOfType(proposals, "update").length > 0;
  const tree = changesTree ? old.copy() : old;
  const updated = proposals.flatMap(({ proposal, sender }) => {
    if (proposal.proposal_type !== "update" || sender.sender_type !== "member") return [];
    tree.update(sender.leaf_index, proposal.leaf_node);
    return sender.leaf_index;
  });
  if (removed.length > 0) tree.remove(removed);
  const { extensions } = proposalsOfType(proposals, "group_context_extensions")[0] ?? context;
  return { proposals, tree, extensions, added: tree.add(newcomers), updated, removed };
}

/** Applies proposals, if they are valid together. Pending ones were checked singly when they came. */
export function stageChecked(
  group: Group,
  proposals: readonly Proposed[],
  committer: Sender | undefined,
  now: Moment,
): Staged {
  for (const proposed of proposals) if (!proposed.reference) checkProposal(group, proposed, now);
  checkProposalList(group, proposals, committer);
  return stage(group, proposals);
}

/** The rules about the tree as a whole. `renewed` are the nodes that a path has set. */
function checkResult(group: Group, staged: Staged, renewed: readonly number[] = []): void {
  const entered = [...staged.added, ...staged.updated].map((leaf) => 2 * leaf).concat(renewed);
  checkUniqueKeys(staged.tree, entered);
  const leaves = entered.filter((node) => node % 2 === 0).map((node) => node / 2);
  checkCapabilities(
    staged.tree,
    staged.extensions,
    staged.extensions === group.context.extensions ? leaves : "all",
  );
}

/** A copy of the staged tree, and the committer's place in it. A joiner takes the leftmost blank leaf. */
export function placeCommitter(
  staged: Staged,
  sender: Sender,
  node: LeafNode,
): { tree: RatchetTree; leaf: number } {
  const tree = staged.tree.copy();
  return { tree, leaf: leafOf(sender) ?? tree.add([node])[0] ?? 0 };
}

/** The nodes to which the secret of `node`, on the committer's path, is encrypted. */
export function recipientsOf(
  tree: RatchetTree,
  node: number,
  committer: number,
  added: readonly number[],
): number[] {
  const welcomed = new Set(added.map((leaf) => 2 * leaf));
  return tree.resolution(copathChild(node, committer)).filter((index) => !welcomed.has(index));
}

function applyPath(group: Group, staged: Staged, sender: Sender, path: UpdatePath): CheckedCommit {
  const { suite } = group;
  // The tree takes copies: a view would keep the whole commit in memory.
  const node = parse(LeafNode, LeafNode.encode(path.leaf_node));
  const { tree, leaf } = placeCommitter(staged, sender, node);
  const replaced = leafOf(sender) ?? proposalsOfType(staged.proposals, "remove")[0]?.removed;
  const replaces = replaced === undefined ? undefined : group.tree.leaves[replaced];
  checkReplacement(suite, node, "commit", { groupId: group.context.group_id, leaf, replaces });

  const indexes = tree.filteredDirectPath(leaf);
  const refuse = (problem: string): never => {
    throw new MlsError("invalid_path", problem);
  };
  const wrongLength = (): never =>
    refuse(`the path has ${path.nodes.length} nodes, and the tree calls for ${indexes.length}`);
  if (path.nodes.length > indexes.length) wrongLength();
  const oldKeys = [2 * leaf, ...tree.directPath(leaf)].flatMap(
    (index) => staged.tree.node(index)?.encryption_key ?? [],
  );
  const isOld = (key: Uint8Array): boolean => oldKeys.some((old) => sameBytes(old, key));
  if (isOld(node.encryption_key)) refuse("the committer's leaf has a key that is not new");
  const keys = indexes.map((index, at) => {
    const { encryption_key: key, encrypted_path_secret: secrets } = path.nodes[at] ?? wrongLength();
    if (!suite.isEncryptionKey(key) || isOld(key))
      refuse(`node ${at} of the path has an unusable key, or one that is not new`);
    if (secrets.length !== recipientsOf(tree, index, leaf, staged.added).length)
      refuse(`node ${at} of the path is not encrypted once to each of its recipients`);
    return [index, key.slice()] as const;
  });
  const parentHash = mergePath(tree, leaf, new Map(keys));
  if (!("parent_hash" in node && sameBytes(node.parent_hash, parentHash)))
    refuse("the parent hash in the committer's leaf does not match its path");
  tree.setLeaf(leaf, node);
  const checked = { ...staged, tree, committer: leaf, path };
  checkResult(group, checked, [2 * leaf, ...indexes]);
  return checked;
}

/** Checks a commit whose framing has been checked. */
export function checkCommit(group: Group, sender: Sender, commit: Commit, now: Moment): CheckedCommit {
  if (sender.sender_type !== "member" && sender.sender_type !== "new_member_commit")
    throw new MlsError("unknown_sender", `a sender of type ${sender.sender_type} cannot commit`);
  const pending = pendingByReference(group);
  const proposals = commit.proposals.map((item): Proposed =>
    item.type === "proposal" ? { proposal: item.proposal, sender } : pending(item.reference),
  );
  const staged = stageChecked(group, proposals, sender, now);
  if (commit.path) return applyPath(group, staged, sender, commit.path);
  if (sender.sender_type !== "member" || needsPath(proposals))
    throw new MlsError("invalid_path", "a commit with these proposals needs a path");
  checkResult(group, staged);
  return { ...staged, committer: sender.leaf_index, path: null };
}

/** Checks proposals as a commit by some member that they leave in the group. */
export function checkCommittable(group: Group, proposals: readonly Proposed[]): Staged {
  const staged = stageChecked(group, proposals, undefined, undefined);
  const removed = new Set(staged.removed);
  if (!group.tree.leaves.some((node, leaf) => node && !removed.has(leaf)))
    throw invalidProposal("the proposals leave no member to commit them", ...proposals.slice(-1));
  checkResult(group, staged);
  return staged;
}

/** The next epoch's context but for its transcript hash: what path secrets are encrypted under. */
export function provisionalContext(
  context: GroupContext,
  tree: RatchetTree,
  extensions: readonly Extension[],
): GroupContext {
  return { ...context, epoch: context.epoch + 1n, tree_hash: tree.hash(), extensions };
}

export function nextEpoch(
  group: Group,
  commit: Pick<CheckedCommit, "tree" | "committer" | "proposals">,
  message: PublicMessage,
  extensions: readonly Extension[],
): Group {
  const { suite } = group;
  const { confirmation_tag: tag } = message;
  checkTagLength(suite, tag, "confirmation");
  if (group.context.epoch === 2n ** 64n - 1n)
    throw new MlsError("limit_exceeded", "the group has used its last epoch");
  const provisional = provisionalContext(group.context, commit.tree, extensions);
  return {
    suite,
    context: { ...provisional, confirmed_transcript_hash: nextTranscriptHash(group, message) },
    tree: commit.tree,
    confirmationTag: tag.slice(),
    committer: commit.committer,
    pending: [],
    ended: proposalsOfType(commit.proposals, "reinit").length > 0,
  };
}
