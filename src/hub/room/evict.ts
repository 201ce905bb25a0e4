import type { Outcome } from "../../policy/evaluate/apply.js";
import { Room } from "../../policy/room/room.js";
import type { Change } from "../../policy/update.js";
import type { User } from "../../policy/user.js";

/**
 * Removes users who have left the room's parent, with their clients. The draft makes that automatic, so no
 * capability, count limit or fixed membership stands in its way, and the evaluator is not asked.
 */
export function evict(policy: Room, users: readonly User[], actor: User): Outcome {
  let { roster } = policy;
  const changes: Change[] = [];
  for (const user of users) {
    const role = roster.participants.roleOf(user);
    if (role === undefined) continue;
    changes.push({ type: "participant_removed", proposal: 0, actor, user, role });
    roster = roster.withRole(user, undefined);
    for (const leaf of policy.leavesOf(user)) {
      changes.push({ type: "client_removed", proposal: 0, actor, user, leaf });
      roster = roster.withoutClient(leaf, user);
    }
  }
  return { room: new Room(policy.registry, policy.store, policy.roleTable, roster), changes };
}
