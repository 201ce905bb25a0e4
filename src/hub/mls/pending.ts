// What an MLS room's pending proposals mean for its users before they are committed.
import { attempt, type Outcome } from "../../mls/errors.js";
import type { Group } from "../../mls/group/group.js";
import { usersMovedIn } from "../../mls/room/footprint.js";
import { type Outlook, outlookOf } from "../../mls/room/outlook.js";
import type { GroupView } from "../../mls/view.js";
import { can } from "../../policy/queries.js";
import type { Room } from "../../policy/room/room.js";
import { quoteBytes, type User } from "../../policy/user.js";
import { denial } from "../errors.js";
import { type Standing, takesPart } from "../room/standing.js";

const outlooks = new WeakMap<Group, Outcome<Outlook>>();

/** What a commit of the pending proposals would lead to, or why there can be none. */
export function outlookFor({ state }: GroupView): Outcome<Outlook> {
  const outlook = outlooks.get(state.group) ?? attempt(() => outlookOf(state));
  outlooks.set(state.group, outlook);
  return outlook;
}

function promiseOf(view: GroupView | undefined): Outlook | undefined {
  const outlook = view?.state.group.pending.length ? outlookFor(view) : undefined;
  return outlook?.ok ? outlook : undefined;
}

/** Who would be in the room after a commit of the pending proposals, in what role and with how many clients. */
export const promisedRoom = (view: GroupView): Room => promiseOf(view)?.room ?? view.room;

/** The users for whom the proposals pending in one view may mean something else than those in the other. */
export function promisedOtherwise(before: GroupView | undefined, after: GroupView | undefined): User[] {
  const [old, next] = [promiseOf(before), promiseOf(after)];
  const shared = old && old.log === next?.log ? Math.min(old.logged, next.logged) : 0;
  return [old, next]
    .flatMap((outlook) => outlook?.log.slice(shared, outlook.logged) ?? [])
    .flatMap((change) => ("user" in change ? [change.user] : []));
}

/** Those whom proposals that end with `before` would have moved, if they were spoiled after the hub took them. */
export function promisedInVain(before: GroupView | undefined, after: GroupView | undefined): User[] {
  const isOver = !!before && before.state.group !== after?.state.group;
  return isOver && !promiseOf(before) ? usersMovedIn(before.state) : [];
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
