import { opaque, optional, struct, uint32, uint8 } from "../../tls/index.js";
import type { Suite } from "../crypto/suite.js";
import { MlsError } from "../errors.js";
import { LeafNode } from "../wire/leaf.js";
import { ParentNode, type TreeNodes } from "../wire/tree.js";
import { copathChild, covers, isLeaf, left, parent, right } from "./math.js";

const LeafHashInput = struct("LeafNodeHashInput", { type: uint8, index: uint32, node: optional(LeafNode) });
const ParentHashInput = struct("ParentNodeHashInput", {
  type: uint8,
  node: optional(ParentNode),
  left: opaque,
  right: opaque,
});

/**
 * A group's public tree. It remembers each subtree's hash, so a change hashes only its own path.
 * An epoch's tree is never changed: the next one starts as a `copy`.
 */
export class RatchetTree {
  private constructor(
    readonly suite: Suite,
    /** By leaf index. The length is a power of two. */
    private readonly leafNodes: (LeafNode | undefined)[],
    /** By node index, halved. */
    private readonly parentNodes: (ParentNode | undefined)[],
    private readonly hashes: (Uint8Array | undefined)[],
  ) {}

  /** Checks the layout alone. */
  static from(suite: Suite, nodes: TreeNodes): RatchetTree {
    if (!nodes.at(-1)) throw new MlsError("invalid_tree", "the tree is empty, or ends in a blank node");
    const tree = new RatchetTree(suite, [], [], []);
    tree.resize(2 ** Math.ceil(Math.log2((nodes.length >> 1) + 1)));
    nodes.forEach((node, index) => {
      if (node === null) return;
      if ((node.node_type === "leaf") !== isLeaf(index))
        throw new MlsError("invalid_tree", `node ${index} of the tree cannot be a ${node.node_type}`);
      if (node.node_type === "leaf") tree.leafNodes[index / 2] = node.leaf_node;
      else tree.parentNodes[index >> 1] = node.parent_node;
    });
    return tree;
  }

  toNodes(): TreeNodes {
    const nodes = Array.from({ length: 2 * this.width - 1 }, (_, index): TreeNodes[number] => {
      const node = this.node(index);
      if (!node) return null;
      return "credential" in node
        ? { node_type: "leaf", leaf_node: node }
        : { node_type: "parent", parent_node: node };
    });
    return nodes.slice(0, nodes.findLastIndex((node) => node !== null) + 1);
  }

  copy(): RatchetTree {
    return new RatchetTree(this.suite, this.leafNodes.slice(), this.parentNodes.slice(), this.hashes.slice());
  }

  get width(): number {
    return this.leafNodes.length;
  }

  get leaves(): readonly (LeafNode | undefined)[] {
    return this.leafNodes;
  }

  get parents(): readonly (ParentNode | undefined)[] {
    return this.parentNodes;
  }

  node(index: number): LeafNode | ParentNode | undefined {
    return isLeaf(index) ? this.leafNodes[index / 2] : this.parentNodes[index >> 1];
  }

  /** From the leaf's parent up to the root. */
  directPath(leaf: number): number[] {
    const path: number[] = [];
    for (let node = 2 * leaf; node !== this.width - 1;) path.push((node = parent(node)));
    return path;
  }

  filteredDirectPath(leaf: number): number[] {
    return this.directPath(leaf).filter((node) => !this.isEmpty(copathChild(node, leaf)));
  }

  private isEmpty(index: number): boolean {
    return !this.node(index) && (isLeaf(index) || (this.isEmpty(left(index)) && this.isEmpty(right(index))));
  }

  resolution(index: number, found: number[] = []): number[] {
    const node = this.node(index);
    if (node) {
      found.push(index);
      if ("unmerged_leaves" in node) for (const leaf of node.unmerged_leaves) found.push(2 * leaf);
    } else if (!isLeaf(index)) {
      this.resolution(left(index), found);
      this.resolution(right(index), found);
    }
    return found;
  }

  /** The tree hash of a subtree, as it was before the leaves `without` were added to it. */
  hash(index = this.width - 1, without: readonly number[] = []): Uint8Array {
    const below = without.filter((leaf) => covers(index, leaf));
    if (below.length === 0) return (this.hashes[index] ??= this.computeHash(index, below));
    return this.computeHash(index, below);
  }

  private computeHash(index: number, without: readonly number[]): Uint8Array {
    if (isLeaf(index)) {
      const node = without.length > 0 ? null : (this.leafNodes[index / 2] ?? null);
      return this.suite.hash(LeafHashInput.encode({ type: 1, index: index / 2, node }));
    }
    let node = this.parentNodes[index >> 1] ?? null;
    if (node && without.length > 0) {
      const dropped = new Set(without);
      node = { ...node, unmerged_leaves: node.unmerged_leaves.filter((leaf) => !dropped.has(leaf)) };
    }
    const children = { left: this.hash(left(index), without), right: this.hash(right(index), without) };
    return this.suite.hash(ParentHashInput.encode({ type: 2, node, ...children }));
  }

  private resize(width: number): void {
    this.leafNodes.length = width;
    this.parentNodes.length = width - 1;
    this.hashes.length = 2 * width - 1;
  }

  private forgetHashes(index: number): void {
    for (let node = index; ; node = parent(node)) {
      this.hashes[node] = undefined;
      if (node === this.width - 1) return;
    }
  }

  setLeaf(leaf: number, node: LeafNode | undefined): void {
    this.leafNodes[leaf] = node;
    this.forgetHashes(2 * leaf);
  }

  setParent(index: number, node: ParentNode): void {
    this.parentNodes[index >> 1] = node;
    this.forgetHashes(index);
  }

  /** Replaces a leaf, and blanks every node above it. */
  update(leaf: number, node: LeafNode | undefined): void {
    this.setLeaf(leaf, node);
    for (const above of this.directPath(leaf)) this.parentNodes[above >> 1] = undefined;
  }

  remove(leaves: readonly number[]): void {
    for (const leaf of leaves) this.update(leaf, undefined);
    while (this.width > 1 && this.isEmpty(right(this.width - 1))) this.resize(this.width / 2);
  }

  /** Puts each node in the leftmost blank leaf, and gives those leaves. */
  add(nodes: readonly LeafNode[]): number[] {
    const unmerged = new Map<number, number[]>();
    let leaf = 0;
    const added = nodes.map((node) => {
      while (this.leafNodes[leaf]) leaf++;
      if (leaf === this.width) this.resize(2 * this.width);
      this.setLeaf(leaf, node);
      for (const above of this.directPath(leaf)) {
        const old = this.parentNodes[above >> 1];
        if (!old) continue;
        // A list is copied once, however many leaves join it.
        const list = unmerged.get(above) ?? [...old.unmerged_leaves];
        list.push(leaf);
        unmerged.set(above, list);
        this.parentNodes[above >> 1] = { ...old, unmerged_leaves: list };
      }
      return leaf;
    });
    // A tree that came from elsewhere may have a blank leaf to the left of an unmerged one.
    for (const list of unmerged.values()) list.sort((a, b) => a - b);
    return added;
  }
}
