import {
  enumeration,
  opaque,
  optional,
  select,
  struct,
  uint32,
  vector,
  type ValueOf,
} from "../../tls/index.js";
import { LeafNode } from "./leaf.js";
import { list } from "./list.js";

export const ParentNode = struct("ParentNode", {
  encryption_key: opaque,
  parent_hash: opaque,
  unmerged_leaves: vector(uint32),
});
export type ParentNode = ValueOf<typeof ParentNode>;

const Node = select("Node", { node_type: enumeration("NodeType", { leaf: 1, parent: 2 }) }, "node_type", {
  leaf: { leaf_node: LeafNode },
  parent: { parent_node: ParentNode },
});

/** The contents of the `ratchet_tree` extension. */
export const TreeNodes = { ...list(optional(Node)), name: "ratchet tree" };
export type TreeNodes = ValueOf<typeof TreeNodes>;

export const HpkeCiphertext = struct("HPKECiphertext", { kem_output: opaque, ciphertext: opaque });
export type HpkeCiphertext = ValueOf<typeof HpkeCiphertext>;

export const UpdatePath = struct("UpdatePath", {
  leaf_node: LeafNode,
  nodes: list(
    struct("UpdatePathNode", { encryption_key: opaque, encrypted_path_secret: list(HpkeCiphertext) }),
  ),
});
export type UpdatePath = ValueOf<typeof UpdatePath>;
