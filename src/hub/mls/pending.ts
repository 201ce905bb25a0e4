// What an MLS room's pending proposals mean for its users before they are committed.
import type { GroupView } from "../../mls/view.js";
import { can } from "../../policy/queries.js";
import type { Room } from "../../policy/room/room.js";
import { quoteBytes, type User } from "../../policy/user.js";
import { denial } from "../errors.js";
import { type Standing, takesPart } from "../room/standing.js";

const promised = new WeakMap<GroupView, Room>();

/** The room that a commit of the pending proposals would give. */
export function promisedRoom(view: GroupView): Room {
  if (view.state.group.pending.length === 0) return view.room;
  let room = promised.get(view);
  if (!room) {
    const judged = view.judgePending();
    promised.set(view, (room = judged.ok ? judged.verdict.room : view.room));
  }
  return room;
}

/** Whether a user's removal or ban awaits a commit, here or because it has left the parent room. */
export function isDeparting({ policy, group, barred }: Standing, user: User): boolean {
  return (
    barred.has(user) || (!!group && takesPart(policy, user) && !takesPart(promisedRoom(group.view), user))
  );
}

export function checkStaying(standing: Standing, user: User): void {
  if (!isDeparting(standing, user)) return;
  const message = `${quoteBytes(user)} is being removed from the room, and may only propose removing its own clients`;
  throw denial({ reason: "not_a_participant", message, actor: user });
}

/** Whether a user may send, or be given, the room's messages now. */
export function mayUse(
  standing: Standing,
  user: User,
  capability: "canSendMessage" | "canReceiveMessage",
): boolean {
  const { policy, isDestroyed } = standing;
  return (
    !isDestroyed && takesPart(policy, user) && can(policy, user, capability) && !isDeparting(standing, user)
  );
}
