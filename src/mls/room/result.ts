import type { Room } from "../../policy/room/room.js";
import { MlsError } from "../errors.js";
import type { Staged } from "../group/commit.js";
import { checkRoomSupport, sameRequirements } from "./components.js";
import { checkContextAllowed, checkLeafAllowed, operationalPolicyOf } from "./operational.js";
import { limitsOf, type RoomGroup } from "./room-group.js";

/** What a room asks of the group that a commit leaves behind. `entered` are its new and renewed leaves. */
export function checkRoomResult(
  before: RoomGroup,
  { tree, extensions, room }: Pick<Staged, "tree" | "extensions"> & { readonly room: Room },
  entered: readonly number[],
): void {
  const { maxLeaves } = limitsOf(before.settings);
  if (entered.some((leaf) => leaf >= maxLeaves))
    throw new MlsError("limit_exceeded", `the group would have more than ${maxLeaves} leaves`);
  const unchanged = sameRequirements(before.group.context.extensions, extensions);
  checkRoomSupport(tree, extensions, unchanged ? entered : tree.leaves.keys());
  const policy = operationalPolicyOf(room);
  if (!policy) return;
  checkContextAllowed(policy, { ...before.group.context, extensions });
  for (const leaf of policy === operationalPolicyOf(before.room) ? entered : tree.leaves.keys()) {
    const node = tree.leaves[leaf];
    if (node) checkLeafAllowed(policy, node, leaf);
  }
}
