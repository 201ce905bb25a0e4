import { opaque, optional, struct, uint16, uint32, uint64, type ValueOf } from "../../tls/index.js";
import { Extensions } from "./extension.js";
import { PreSharedKeyId } from "./proposal.js";
import { HpkeCiphertext } from "./tree.js";
import { list } from "./list.js";

export const GroupContext = struct("GroupContext", {
  version: uint16,
  cipher_suite: uint16,
  group_id: opaque,
  epoch: uint64,
  tree_hash: opaque,
  confirmed_transcript_hash: opaque,
  extensions: Extensions,
});
export type GroupContext = ValueOf<typeof GroupContext>;

/** The signed public state of an epoch, as a bare struct. */
export const GroupInfo = struct("GroupInfo", {
  group_context: GroupContext,
  extensions: Extensions,
  confirmation_tag: opaque,
  signer: uint32,
  signature: opaque,
});
export type GroupInfo = ValueOf<typeof GroupInfo>;

export const GroupSecrets = struct("GroupSecrets", {
  joiner_secret: opaque,
  path_secret: optional(opaque),
  psks: list(PreSharedKeyId),
});

/** What lets the clients that a commit adds join, as a bare struct. */
export const Welcome = struct("Welcome", {
  cipher_suite: uint16,
  secrets: list(
    struct("EncryptedGroupSecrets", { new_member: opaque, encrypted_group_secrets: HpkeCiphertext }),
  ),
  encrypted_group_info: opaque,
});
export type Welcome = ValueOf<typeof Welcome>;
