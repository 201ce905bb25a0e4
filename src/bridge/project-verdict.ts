import type { EventDraft } from "../matrix/event.js";
import type { Author } from "../matrix/room/local.js";
import type { Allowed } from "../policy/evaluate/authorize.js";
import type { Room } from "../policy/room/room.js";
import type { Change } from "../policy/update.js";
import type { User } from "../policy/user.js";
import { ACCESS_COMPONENTS, takesKnocks, wantedAccess } from "./access.js";
import { type MatrixAction, occasionOf, subjectOf } from "./actions/action.js";
import { atOnce, eachOf, type Gradual } from "./gradual.js";
import { wantedLevels } from "./levels/content.js";
import { Member } from "./member.js";
import { wantedMetadata } from "./metadata.js";
import { everyone, writeInOrder } from "./reconcile.js";
import { wantedRoles } from "./roles.js";
import { type BridgedRoom, type Projection, serviceOfOpen } from "./room.js";
import { Service, type Wanted } from "./service.js";

type Move = Change & { readonly user: User };

const isMove = (change: Change): change is Move => "user" in change && !("leaf" in change);

/** Who last changed one of these components, if anyone did. */
function editorOf(changes: readonly Change[], ...components: string[]): User | undefined {
  return changes.findLast((change) => "component" in change && components.includes(change.component))?.actor;
}

/** Whether new roles change the membership of users who were not moved: a ban, or a pending knock. */
function unsettlesMembers(before: Room, after: Room): boolean {
  const flips = (role: number): boolean => before.roleTable.isBanned(role) !== after.roleTable.isBanned(role);
  if (takesKnocks(before) && !takesKnocks(after)) return true;
  return before.roleTable !== after.roleTable && after.roster.heldRoles().some(flips);
}

function componentDrafts(
  { policy, census }: BridgedRoom,
  changes: readonly Change[],
  service: Service,
): EventDraft[] {
  const drafts = (actor: User | undefined, wanted: () => Wanted[]): EventDraft[] =>
    actor === undefined ? [] : service.changes(wanted(), actor);
  return [
    ...drafts(editorOf(changes, ...ACCESS_COMPONENTS), () => wantedAccess(policy)),
    ...drafts(editorOf(changes, "room_metadata"), () => wantedMetadata(policy)),
    ...drafts(editorOf(changes, "roles_list"), () => wantedRoles(policy, census.ladder, service)),
  ];
}

/** The census after an update, and who last made a difference to the power levels. */
function* recount(
  room: BridgedRoom,
  { room: policy, changes }: Pick<Allowed, "room" | "changes">,
  service: Service,
): Gradual<{ census: BridgedRoom["census"]; levelsActor: User | undefined }> {
  const rolesEditor = editorOf(changes, "roles_list");
  // New roles and a move never share an update.
  let census = rolesEditor === undefined ? room.census : room.census.withRoles(policy, service);
  let levelsActor = rolesEditor;
  yield* eachOf(changes.filter(isMove), ({ user, actor }) => {
    const moved = census.withMove(user, room.policy.roleOf(user), policy.roleOf(user), service);
    if (!moved.agreesWith(census)) levelsActor = actor;
    census = moved;
  });
  return { census, levelsActor };
}

/** Follows an update whose events have been written elsewhere. The caller brings `matrix` up to date. */
export function followVerdict(room: BridgedRoom, verdict: Pick<Allowed, "room" | "changes">): BridgedRoom {
  const { census } = atOnce(recount(room, verdict, new Service(room.matrix)));
  return { ...room, policy: verdict.room, census };
}

/**
 * Writes the events for an update that `authorize` allowed in `room.policy`. It costs what the update touches.
 * If the update came from `translateAction`, pass that action, so that its reason and the like reach the events.
 */
export function projectVerdict(
  room: BridgedRoom,
  verdict: Pick<Allowed, "room" | "changes">,
  author: Author,
  action?: MatrixAction,
): Projection {
  return atOnce(writeVerdict(room, verdict, author, action));
}

export function* writeVerdict(
  room: BridgedRoom,
  { room: policy, changes }: Pick<Allowed, "room" | "changes">,
  author: Author,
  action?: MatrixAction,
): Gradual<Projection> {
  const service = serviceOfOpen(room);
  const moves = changes.filter(isMove);
  const { census, levelsActor } = yield* recount(room, { room: policy, changes }, service);
  const next = { policy, matrix: room.matrix, census };
  const settings = [
    ...(census.agreesWith(room.census) ? [] : service.changes([wantedLevels(census, service)], levelsActor)),
    ...componentDrafts(next, changes, service),
  ];

  const members = new Map<string, Member>();
  if (unsettlesMembers(room.policy, policy)) {
    const occasion = { actor: editorOf(changes, ...ACCESS_COMPONENTS) };
    yield* eachOf(yield* everyone(policy, service), ([id, user]) =>
      members.set(id, new Member(policy, service, id, user, occasion)),
    );
  }
  yield* eachOf(moves, ({ user, actor }) => {
    const id = service.idOf(user);
    const asked = action && subjectOf(action) === id ? occasionOf(action) : {};
    members.set(id, new Member(policy, service, id, user, { ...asked, actor }));
  });
  return yield* writeInOrder(next, [...members.values()], settings, author);
}
