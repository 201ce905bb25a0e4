// RFC 9420, section 7.9.
import { sameBytes } from "../../tls/bytes.js";
import { opaque, struct } from "../../tls/index.js";
import { MlsError } from "../errors.js";
import type { ParentNode } from "../wire/tree.js";
import { copathChild, covers, left, right } from "./math.js";
import type { RatchetTree } from "./ratchet-tree.js";

const ParentHashInput = struct("ParentHashInput", {
  encryption_key: opaque,
  parent_hash: opaque,
  sibling: opaque,
});

function parentHash(tree: RatchetTree, node: ParentNode, sibling: number): Uint8Array {
  return tree.suite.hash(
    ParentHashInput.encode({ ...node, sibling: tree.hash(sibling, node.unmerged_leaves) }),
  );
}

/** Gives the nodes of a leaf's filtered direct path their new keys. The result is the leaf's parent hash. */
export function mergePath(
  tree: RatchetTree,
  leaf: number,
  keys: ReadonlyMap<number, Uint8Array>,
): Uint8Array {
  tree.update(leaf, tree.leaves[leaf]);
  let parent_hash: Uint8Array = new Uint8Array();
  for (const [index, encryption_key] of [...keys].reverse()) {
    const node: ParentNode = { encryption_key, parent_hash, unmerged_leaves: [] };
    tree.setParent(index, node);
    parent_hash = parentHash(tree, node, copathChild(index, leaf));
  }
  return parent_hash;
}

/** Whether the node was set by a path that came up through `child`. */
function chainsThrough(tree: RatchetTree, node: ParentNode, child: number, sibling: number): boolean {
  const unmerged = new Set(
    node.unmerged_leaves.filter((leaf) => covers(child, leaf)).map((leaf) => 2 * leaf),
  );
  const resolution = tree.resolution(child);
  const [source, ...others] = resolution.filter((index) => !unmerged.has(index));
  if (source === undefined || others.length > 0 || resolution.length !== unmerged.size + 1) return false;
  const below = tree.node(source);
  return (
    below !== undefined &&
    "parent_hash" in below &&
    sameBytes(below.parent_hash, parentHash(tree, node, sibling))
  );
}

function checkUnmergedLeaves(tree: RatchetTree): void {
  const lists = tree.parents.map((node) => node && new Set(node.unmerged_leaves));
  lists.forEach((list, half) => {
    if (!list) return;
    const index = 2 * half + 1;
    const isListedBelow = (leaf: number): boolean => {
      const path = tree.directPath(leaf);
      return path.slice(0, path.indexOf(index)).every((between) => lists[between >> 1]?.has(leaf) ?? true);
    };
    const sound = tree.parents[half]?.unmerged_leaves.every(
      (leaf, at, all) =>
        leaf > (all[at - 1] ?? -1) && covers(index, leaf) && tree.leaves[leaf] && isListedBelow(leaf),
    );
    if (!sound)
      throw new MlsError("invalid_tree", `node ${index} of the tree lists the wrong unmerged leaves`);
  });
}

/** Every parent node must have been set by a member below it. */
export function checkParents(tree: RatchetTree): void {
  checkUnmergedLeaves(tree);
  tree.parents.forEach((node, half) => {
    if (!node) return;
    const index = 2 * half + 1;
    if (!tree.suite.isEncryptionKey(node.encryption_key))
      throw new MlsError("invalid_tree", `node ${index} of the tree has an unusable key`);
    if (
      chainsThrough(tree, node, left(index), right(index)) ===
      chainsThrough(tree, node, right(index), left(index))
    )
      throw new MlsError("invalid_tree", `node ${index} of the tree has no valid parent hash below it`);
  });
}
