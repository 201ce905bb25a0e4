// RFC 9420, section 12.4.3.
import { sameBytes } from "../../tls/bytes.js";
import { suiteOf, unsignedPart } from "../crypto/suite.js";
import { MlsError, parse } from "../errors.js";
import { checkParents } from "../tree/parent-hash.js";
import { RatchetTree } from "../tree/ratchet-tree.js";
import { extensionData, ExtensionType, ExternalPub, MLS_10, withExtension } from "../wire/extension.js";
import { GroupContext, GroupInfo } from "../wire/group-info.js";
import type { PartialGroupInfo } from "../wire/options.js";
import { TreeNodes } from "../wire/tree.js";
import { checkTagLength } from "./framing.js";
import { checkDistinct, type Group } from "./group.js";
import { checkCapabilities, checkLeaf, checkUniqueKeys } from "./leaves.js";

const invalid = (problem: string): MlsError => new MlsError("invalid_group_info", problem);

/** Lifetimes are not judged: a member that has never committed keeps the leaf of its key package. */
export function checkTree(tree: RatchetTree, groupId: Uint8Array): void {
  checkParents(tree);
  tree.leaves.forEach((node, leaf) => node && checkLeaf(tree.suite, node, groupId, leaf));
  checkUniqueKeys(
    tree,
    Array.from({ length: 2 * tree.width - 1 }, (_, index) => index),
  );
}

export function externalPubOf(info: GroupInfo): Uint8Array | undefined {
  const data = extensionData(info.extensions, ExtensionType.external_pub);
  return data && parse(ExternalPub, data).external_pub;
}

function checkSigned(tree: RatchetTree, info: GroupInfo): void {
  const signer = tree.leaves[info.signer];
  if (!signer) throw invalid(`the GroupInfo's signer, leaf ${info.signer}, is not a member`);
  if (
    !tree.suite.verifies(signer.signature_key, "GroupInfoTBS", unsignedPart(GroupInfo, info), info.signature)
  )
    throw new MlsError("bad_signature", "the GroupInfo's signature does not verify");
  checkDistinct(info.extensions, "the GroupInfo");
  const externalPub = externalPubOf(info);
  if (externalPub && !tree.suite.isEncryptionKey(externalPub))
    throw invalid("the GroupInfo's external_pub is unusable");
}

/** Starts from a GroupInfo and a tree, which may be in its extension, and validates both. */
export function loadGroup(info: GroupInfo, givenTree: TreeNodes | undefined, maxLeaves: number): Group {
  const context = info.group_context;
  if (context.version !== MLS_10)
    throw new MlsError("unsupported", `version ${context.version} is not MLS 1.0`);
  const suite = suiteOf(context.cipher_suite);
  const embedded = extensionData(info.extensions, ExtensionType.ratchet_tree);
  const nodes = givenTree ?? (embedded && parse(TreeNodes, embedded));
  if (!nodes) throw invalid("the GroupInfo has no ratchet_tree extension, and no tree came with it");
  if (nodes.length > 2 * maxLeaves)
    throw new MlsError("limit_exceeded", `the tree has more than ${maxLeaves} leaves`);
  const tree = RatchetTree.from(suite, nodes);
  if (!sameBytes(tree.hash(), context.tree_hash))
    throw new MlsError("invalid_tree", "the tree does not have the hash that the GroupInfo signs");
  const group = {
    suite,
    context,
    tree,
    confirmationTag: info.confirmation_tag,
    committer: info.signer,
    pending: [],
    ended: false,
  };
  checkGroupInfo(group, info);
  checkTagLength(suite, info.confirmation_tag, "confirmation");
  checkDistinct(context.extensions, "the GroupContext");
  checkTree(tree, context.group_id);
  checkCapabilities(tree, context.extensions, "all");
  return group;
}

/** The GroupInfo must describe this very epoch, and be signed by a member. */
export function checkGroupInfo(group: Group, info: GroupInfo): void {
  if (!sameBytes(GroupContext.encode(info.group_context), GroupContext.encode(group.context)))
    throw invalid(`the GroupInfo's GroupContext is not that of epoch ${group.context.epoch}`);
  if (!sameBytes(info.confirmation_tag, group.confirmationTag))
    throw invalid("the GroupInfo's confirmation tag is not the commit's");
  checkSigned(group.tree, info);
  const embedded = extensionData(info.extensions, ExtensionType.ratchet_tree);
  if (embedded && !sameBytes(embedded, TreeNodes.encode(group.tree.toNodes())))
    throw invalid("the GroupInfo's ratchet_tree is not the group's");
}

/** The GroupInfo that the epoch's committer must have signed. */
export function completeGroupInfo(group: Group, partial: PartialGroupInfo): GroupInfo {
  const { group_info_extensions: given, ratchet_tree_presence: presence, signature } = partial;
  if (extensionData(given, ExtensionType.ratchet_tree))
    throw invalid("a PartialGroupInfo cannot hold a ratchet_tree");
  const hasTree = presence === "present" || presence === "added";
  return {
    group_context: group.context,
    extensions: hasTree
      ? withExtension(given, ExtensionType.ratchet_tree, TreeNodes.encode(group.tree.toNodes()))
      : given,
    confirmation_tag: group.confirmationTag,
    signer: group.committer,
    signature,
  };
}
