import { Actor } from "../../policy/evaluate/actor.js";
import type { IndexedRole } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import type { Sender } from "../../policy/update.js";
import { InputError } from "../../tls/errors.js";
import { memberRoles } from "../levels/ladder.js";

/** The role with the fewest capabilities. One that cannot read comes last: it is for services, not for people. */
function humblest(roles: readonly IndexedRole[]): number | undefined {
  const isDeaf = (role: IndexedRole): number => Number(!role.holds("canReceiveMessage"));
  return roles.toSorted(
    (a, b) => isDeaf(a) - isDeaf(b) || a.capabilities.size - b.capabilities.size || a.index - b.index,
  )[0]?.index;
}

/** The humblest of `roles` to which `mover` may move a user. If there is none, any, so that the evaluator says why. */
export function chooseRole(
  policy: Room,
  mover: IndexedRole | undefined,
  from: number | null,
  roles = memberRoles(policy.roleTable),
): number {
  const open = roles.filter(({ index }) => policy.roleTable.isMoveOpen(mover, from, index));
  const role = humblest(open) ?? humblest(roles);
  if (role === undefined) throw new InputError("the room has no role in which a user can take part");
  return role;
}

/** The role of the join code, or else of the sender's preauthorization, or else the humblest that is open to all. */
export function roleToJoin(policy: Room, sender: Sender): number {
  const { roleTable } = policy;
  const actor = new Actor(policy, sender);
  const preauthorized = actor.preauthorizedRole();
  const mayUse = roleTable.holds(preauthorized, roleTable.profile.needs.joinIfPreauthorized);
  return (
    actor.joinCodeRole ?? (mayUse ? preauthorized : undefined) ?? chooseRole(policy, roleTable.outsider, null)
  );
}
