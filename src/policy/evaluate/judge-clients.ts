import { quoteBytes, sameUser } from "../user.js";
import type { Judge } from "./judge.js";
import type { ClientAddition, ClientRemoval } from "./plan.js";

/** Stage 2 for an MLS Add. */
export function judgeClientAddition(judge: Judge, addition: ClientAddition): void {
  (sameUser(addition.user, addition.origin.actor.user) ? judgeOwnAddition : judgeOtherAddition)(
    judge,
    addition,
  );
}

function judgeOwnAddition(judge: Judge, { origin, user }: ClientAddition): void {
  if (judge.plan.joinedRole(origin.actor) !== undefined) return;
  const deed = (): string => "add a client of their own";
  if (origin.actor.isListed) return judge.require(origin, "canAddOwnClient", deed, { user });
  const why = "only a participant may; add the user to the participant list in the same commit";
  judge.deny("missing_capability", origin, deed, why, { user, capability: "canAddOwnClient" });
}

function judgeOtherAddition(judge: Judge, { origin, user }: ClientAddition): void {
  const { room, plan } = judge;
  const deed = (): string => `add a client of ${quoteBytes(user)}`;
  judge.require(origin, "canAddParticipant", deed, { user });
  const move = plan.moveOf(user);
  const endRole = move ? move.to : room.roleOf(user);
  if (typeof endRole === "number") judge.requireMove(origin, null, endRole, deed, { user });
  if (room.roster.clients.countOf(user) > 0)
    judge.deny(
      "missing_capability",
      origin,
      deed,
      "that user has a client already, and must add any others",
      { user },
    );
}

/** Stage 2 for an MLS Remove. */
export function judgeClientRemoval(judge: Judge, { origin, user, leaf }: ClientRemoval): void {
  const { room, plan } = judge;
  const { needs, kickNeedsMove } = room.registry.profile;
  const move = plan.moveOf(user);
  // Whoever may remove or ban a user has thereby decided about its clients.
  if (move && move.from !== null) {
    if (move.to === null || (room.roleTable.isBanned(move.to) && move.origin.actor.holds(needs.ban))) return;
  }
  if (sameUser(user, origin.actor.user))
    return judge.require(origin, needs.removeOwnClient, () => `remove their own client at leaf ${leaf}`, {
      user,
    });
  const deed = (): string => `remove the client of ${quoteBytes(user)} at leaf ${leaf}`;
  judge.require(origin, "canKick", deed, { user });
  if (kickNeedsMove) judge.requireMove(origin, room.roleOf(user) ?? null, null, deed, { user });
}
