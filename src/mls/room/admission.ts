// Who may come in by an external commit.
import { structs } from "../../components/structs.js";
import { propose } from "../../policy/builder.js";
import { authorize } from "../../policy/evaluate/authorize.js";
import { preauthorizedRole } from "../../policy/queries.js";
import type { Room } from "../../policy/room/room.js";
import type { Proposal, Update } from "../../policy/update.js";
import type { Violation } from "../../policy/violation.js";
import { sameBytes } from "../../tls/bytes.js";
import { proposalsOfType } from "../group/commit.js";
import type { Proposed } from "../group/group.js";
import { DeniedError, type Actor } from "./judge.js";
import { checkSenderAllowed } from "./operational.js";

/** The role of a verified join code. A member, who cannot see the code, says "vouched" to take the hub's word for it. */
export type JoinCode = number | "vouched";

function roleAskedFor(room: Room, user: Uint8Array, proposals: readonly Proposed[]): number | undefined {
  return proposalsOfType(proposals, "app_data_update")
    .flatMap(({ app_data_update: proposal }) => {
      if (proposal.op !== "update" || proposal.component_id !== room.registry.participantListId) return [];
      const update = structs[room.profile].ParticipantListUpdate.decode(proposal.update);
      return update.ok ? update.value.addedParticipants : [];
    })
    .find((added) => sameBytes(added.user, user))?.role_index;
}

export function withJoinCode(
  room: Room,
  actor: Actor,
  proposals: readonly Proposed[],
  code: JoinCode | undefined,
): Actor {
  if (actor.type !== "joiner" || code === undefined) return actor;
  return { ...actor, joinCodeRole: code === "vouched" ? roleAskedFor(room, actor.user, proposals) : code };
}

function* waysIn(room: Room, joiner: Actor, mayReplace: boolean): Generator<Update> {
  const { user } = joiner;
  if (room.roleOf(user) !== undefined) {
    yield propose(room, joiner).addClient(user).build();
    const [old] = room.leavesOf(user);
    if (mayReplace && old !== undefined)
      yield propose(room, joiner).removeClient(old).addClient(user).build();
    return;
  }
  const defined = new Set(room.roles.map((role) => role.role_index));
  defined.delete(room.registry.profile.outsiderRole ?? -1);
  for (const role of new Set([joiner.joinCodeRole, preauthorizedRole(room, joiner.claims), ...defined]))
    if (role !== undefined && defined.has(role))
      yield propose(room, joiner).add(user, role).addClient(user).build();
}

/**
 * The proposals with which the policy lets a client in, besides its ExternalInit. With `mayReplace`, that
 * may be in the place of its user's old client. Throws a `DeniedError` if there is no way in.
 */
export function admission(
  room: Room,
  joiner: Actor,
  mayReplace: boolean,
): Extract<Proposal, { type: "app_data_update" | "remove" }>[] {
  checkSenderAllowed(room, "new_member_commit");
  let first: DeniedError | undefined;
  for (const update of waysIn(room, joiner, mayReplace)) {
    const verdict = authorize(room, update);
    if (verdict.allowed)
      return update.proposals.filter(
        (proposal) => proposal.type === "app_data_update" || proposal.type === "remove",
      );
    first ??= new DeniedError(verdict.violations, update);
  }
  // A group has a member, but its room need not have a role.
  const nowhere: Violation = { reason: "join_not_allowed", message: "the room has no role to join in" };
  throw first ?? new DeniedError([nowhere], { sender: joiner, proposals: [] });
}
