import { sameBytes } from "../../tls/bytes.js";
import {
  bool,
  opaque,
  optional,
  refine,
  struct,
  uint16,
  uint32,
  uint64,
  vector,
  type Codec,
} from "../../tls/index.js";
import { suiteOf } from "../crypto/suite.js";
import { MlsError, parse } from "../errors.js";
import { pendingFrom } from "../group/proposals.js";
import { RatchetTree } from "../tree/ratchet-tree.js";
import { GroupContext } from "../wire/group-info.js";
import { unbounded } from "../wire/list.js";
import { PublicMessage } from "../wire/message.js";
import { TreeNodes } from "../wire/tree.js";
import { withRoom, type GroupSettings, type RoomGroup } from "./room-group.js";

/** The first field of a stored format. */
export function formatVersion(known: number): Codec<number> {
  return refine(uint16, (version) =>
    version === known
      ? undefined
      : `format ${version} is unknown to this release, which reads format ${known}`,
  );
}

const SavedView = struct("saved view", {
  format: formatVersion(1),
  context: GroupContext,
  tree: TreeNodes,
  confirmationTag: opaque,
  committer: uint32,
  ended: bool,
  users: vector(optional(opaque)),
  pending: vector(struct("SavedProposal", { message: PublicMessage, receivedAt: uint64 })),
});

export function saveRoomGroup({ group, users }: RoomGroup): Uint8Array {
  return SavedView.encode({
    ...group,
    format: 1,
    tree: group.tree.toNodes(),
    users: Array.from(group.tree.leaves, (_, leaf) => users[leaf] ?? null),
    pending: group.pending.map(({ message, receivedAt }) => ({ message, receivedAt: BigInt(receivedAt) })),
  });
}

/** Trusts what was verified before it was saved. */
export function restoreRoomGroup(bytes: Uint8Array, settings: GroupSettings): RoomGroup {
  const saved = parse(unbounded(SavedView), bytes);
  const { context, confirmationTag, committer, ended } = saved;
  const suite = suiteOf(context.cipher_suite);
  const tree = RatchetTree.from(suite, saved.tree);
  const users = saved.users.map((user) => user ?? undefined);
  if (
    !sameBytes(tree.hash(), context.tree_hash) ||
    users.length !== tree.width ||
    users.some((user, leaf) => !user !== !tree.leaves[leaf])
  )
    throw new MlsError("invalid_tree", "the saved view is damaged: its tree does not match the rest");
  const pending = saved.pending.map(({ message, receivedAt }) =>
    pendingFrom({ suite }, message, Number(receivedAt)),
  );
  return withRoom({ suite, context, tree, confirmationTag, committer, ended, pending }, users, settings);
}
