import { type EventDraft, JOIN_RULES, MEMBER } from "../matrix/event.js";
import type { Author } from "../matrix/room/local.js";
import { keyOf } from "../matrix/state/tree.js";
import type { Room } from "../policy/room/room.js";
import type { User } from "../policy/user.js";
import { wantedAccess } from "./access.js";
import { atOnce, eachOf, flatMapping, type Gradual } from "./gradual.js";
import { wantedLevels } from "./levels/content.js";
import type { MemberDetails } from "./member-content.js";
import { Member } from "./member.js";
import { wantedMetadata } from "./metadata.js";
import { PARTICIPANT } from "./names.js";
import { wantedRoles } from "./roles.js";
import { type BridgedRoom, type Projection, serviceOfOpen, userOf, write } from "./room.js";
import type { Service } from "./service.js";
import { idOfParticipantKey, userOfId } from "./user-ids.js";

/**
 * Writes one step's events in the only safe order. Those who go, go first; then the settings change, power
 * levels foremost; and only then is anyone let in. So no state on the way gives anyone what neither policy does.
 */
export function* writeInOrder(
  room: BridgedRoom,
  members: readonly Member[],
  settings: readonly EventDraft[],
  author: Author,
): Gradual<Projection> {
  const departures = yield* flatMapping(members, (member) => member.departure());
  const rules = settings.find(({ type }) => type === JOIN_RULES) ?? room.matrix.state.get(JOIN_RULES)?.pdu;
  const arrivals = yield* flatMapping(members, (member) =>
    member.arrival(rules?.content.allow !== undefined),
  );
  return yield* write(room, [...departures, ...settings, ...arrivals], author);
}

/** Every listed user, and every other ID that the Matrix room has heard of but the service user's. */
export function* everyone(policy: Room, service: Service): Gradual<Map<string, User | undefined>> {
  const users = new Map<string, User | undefined>();
  yield* eachOf(policy.participants(), ({ user }) => users.set(service.idOf(user), user));
  const published = service.state.events(PARTICIPANT).map(keyOf).map(idOfParticipantKey);
  for (const id of [...service.state.events(MEMBER).map(keyOf), ...published])
    if (!users.has(id)) users.set(id, userOfId(id, service.serverName));
  users.delete(service.id);
  return users;
}

export interface Reconciliation {
  readonly actor?: User;
  readonly ids?: Iterable<string>;
  readonly detailsOf?: (id: string) => MemberDetails;
}

export function* reconcile(
  room: BridgedRoom,
  author: Author,
  { actor, ids, detailsOf }: Reconciliation,
): Gradual<Projection> {
  const { policy, census } = room;
  const service = serviceOfOpen(room);
  const chosen = ids && [...ids].filter((id) => id !== service.id);
  const users = chosen
    ? new Map(chosen.map((id) => [id, userOf(room, id)]))
    : yield* everyone(policy, service);
  const members = yield* flatMapping(users, ([id, user]) => [
    new Member(policy, service, id, user, { ...detailsOf?.(id), actor }),
  ]);
  const settings = ids
    ? []
    : [
        wantedLevels(census, service),
        ...wantedAccess(policy),
        ...wantedMetadata(policy),
        ...wantedRoles(policy, census.ladder, service),
      ];
  return yield* writeInOrder(room, members, service.changes(settings, actor), author);
}

/**
 * Writes whatever brings the Matrix room back in line with the policy, after received events or state resolution
 * have moved it. With `ids` it looks only at those users' membership; otherwise at the whole room.
 */
export function reconcileRoom(room: BridgedRoom, author: Author, ids?: Iterable<string>): Projection {
  return atOnce(reconcile(room, author, { ids }));
}
