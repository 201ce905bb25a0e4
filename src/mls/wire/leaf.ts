import { enumeration, opaque, select, struct, uint16, uint64, type ValueOf } from "../../tls/index.js";
import { Credential } from "./credential.js";
import { Codepoints, Extensions } from "./extension.js";

export const Capabilities = struct("Capabilities", {
  versions: Codepoints,
  cipher_suites: Codepoints,
  extensions: Codepoints,
  proposals: Codepoints,
  credentials: Codepoints,
});
export type Capabilities = ValueOf<typeof Capabilities>;

const ending = { extensions: Extensions, signature: opaque };

export const LeafNode = select(
  "LeafNode",
  {
    encryption_key: opaque,
    signature_key: opaque,
    credential: Credential,
    capabilities: Capabilities,
    leaf_node_source: enumeration("LeafNodeSource", { key_package: 1, update: 2, commit: 3 }),
  },
  "leaf_node_source",
  {
    key_package: { lifetime: struct("Lifetime", { not_before: uint64, not_after: uint64 }), ...ending },
    update: ending,
    commit: { parent_hash: opaque, ...ending },
  },
);
export type LeafNode = ValueOf<typeof LeafNode>;

/** A client's signed offer to be added to a group, as a bare struct. */
export const KeyPackage = struct("KeyPackage", {
  version: uint16,
  cipher_suite: uint16,
  init_key: opaque,
  leaf_node: LeafNode,
  ...ending,
});
export type KeyPackage = ValueOf<typeof KeyPackage>;
