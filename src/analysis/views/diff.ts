import type { Capability } from "../../components/capabilities.js";
import { formatComponentId } from "../../components/dictionary.js";
import type { PreAuthRoleEntry } from "../../components/preauth.js";
import { ROLE_BOUNDS } from "../../policy/components/roles.js";
import { claimKeys } from "../../policy/room/preauthorizations.js";
import type { IndexedRole, Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import { quoteBytes, type User } from "../../policy/user.js";
import { sameBytes, toHex } from "../../tls/bytes.js";
import { plural } from "../../tls/errors.js";
import { isObject, type Json } from "../../tls/json.js";
import { remember } from "../memo.js";
import { OwnMoves } from "../own-moves.js";
import type { RoleGraph } from "../role-graph.js";
import { listOf, placeLabel } from "../words.js";
import { withGraphs } from "./bounded.js";
import { ExtraMoves } from "./extra-moves.js";

/** How one role, group of users or component differs between two rooms. */
export interface Difference {
  readonly subject: string;
  readonly role?: number;
  readonly users?: readonly User[];
  /** In words that follow the subject. */
  readonly changes: readonly string[];
  readonly gains?: readonly Capability[];
  readonly loses?: readonly Capability[];
}

const LONGEST_VALUE = 80;

const without = <Item>(items: Iterable<Item>, others: { has(item: Item): boolean }): Item[] =>
  [...items].filter((item) => !others.has(item));

function capabilityChanges(
  before: IndexedRole | undefined,
  after: IndexedRole | undefined,
): Pick<Difference, "gains" | "loses"> {
  const [had, has] = [new Set(before?.capabilities), new Set(after?.capabilities)];
  return { gains: without(has, had), loses: without(had, has) };
}

function definitionChanges(before: IndexedRole | undefined, after: IndexedRole | undefined): string[] {
  if (!before || !after) return [after ? "is new" : "is gone"];
  const [old, next] = [before.definition, after.definition];
  const limits = ROLE_BOUNDS.flatMap(({ minimum, maximum }) => [minimum, maximum]).filter(
    (limit) => old[limit] !== next[limit],
  );
  return [
    ...(sameBytes(old.role_name, next.role_name) ? [] : [`was named ${quoteBytes(old.role_name)}`]),
    ...(before.banned === after.banned ? [] : [`is ${after.banned ? "now" : "no longer"} a banned role`]),
    ...(sameBytes(old.role_description, next.role_description) ? [] : ["has another description"]),
    ...limits.map((limit) => `has a ${limit} of ${next[limit] ?? "none"}, which was ${old[limit] ?? "none"}`),
  ];
}

const listedMoves = (role: IndexedRole | undefined): string =>
  JSON.stringify(role?.definition.authorized_role_changes ?? []);

function* roleDifferences(before: RoleGraph, after: RoleGraph): Generator<Difference> {
  const [was, is] = [new OwnMoves(before, {}), new OwnMoves(after, {})];
  const [gained, lost] = [new ExtraMoves(is, was), new ExtraMoves(was, is)];
  for (const role of new Set([...after.roles.all(), ...before.roles.all()].map(({ index }) => index))) {
    const [old, next] = [before.roles.get(role), after.roles.get(role)];
    const moves = [
      ...gained.of(role).map((deed) => `may now ${deed}`),
      ...lost.of(role).map((deed) => `may no longer ${deed}`),
    ];
    if (moves.length === 0 && listedMoves(old) !== listedMoves(next))
      moves.push("lists other moves, to no effect");
    const subject = `${(next ? after : before).roles.label(role)}, ${plural(after.room.roster.headcount(role).participants, "participant")}`;
    yield {
      subject,
      role,
      changes: [...definitionChanges(old, next), ...moves],
      ...capabilityChanges(old, next),
    };
  }
}

/** Users who make the same move are told of together. */
function* userDifferences(before: Room, after: Room): Generator<Difference> {
  const groups = new Map<string, { from: Place; to: Place; users: User[] }>();
  const [connected, disconnected] = [new Array<User>(), new Array<User>()];
  const note = (user: User, from: Place, to: Place): void => {
    if (from !== to) remember(groups, `${from} ${to}`, () => ({ from, to, users: [] })).users.push(user);
    const growth = after.roster.clients.countOf(user) - before.roster.clients.countOf(user);
    if (growth !== 0) (growth > 0 ? connected : disconnected).push(user);
  };
  for (const { user, role } of after.participants()) note(user, before.roleOf(user) ?? null, role);
  for (const { user, role } of before.participants())
    if (after.roleOf(user) === undefined) note(user, role, null);
  const about = (users: readonly User[], change: string): Difference => {
    return { subject: listOf(users, quoteBytes), users, changes: [change] };
  };
  const acting = ({ roleTable }: Room, place: Place): IndexedRole | undefined =>
    place === null ? roleTable.outsider : roleTable.get(place);
  for (const { from, to, users } of groups.values()) {
    const [old, next] = [placeLabel(before.roleTable, from), placeLabel(after.roleTable, to)];
    const change =
      from === null
        ? `added in ${next}`
        : to === null
          ? `removed from ${old}`
          : `moved from ${old} to ${next}`;
    yield { ...about(users, change), ...capabilityChanges(acting(before, from), acting(after, to)) };
  }
  if (connected.length > 0) yield about(connected, "more clients");
  if (disconnected.length > 0) yield about(disconnected, "fewer clients");
}

function preauthorizationChanges(before: Room, after: Room): string[] {
  const keyOf = ({ claimset, target_role }: PreAuthRoleEntry): string =>
    `${target_role.role_index} ${[...claimKeys(claimset)].sort().join()}`;
  const entriesOf = (room: Room): Map<string, string> =>
    new Map(
      room.component("preauth_list")?.preauthorized_entries.map((entry) => {
        const claims = entry.claimset.map(
          ({ claim_id, claim_value }) => `${quoteBytes(claim_id.id)} = ${quoteBytes(claim_value)}`,
        );
        const who = claims.length > 0 ? `users with ${listOf(claims)}` : "everyone";
        return [keyOf(entry), `${who} for ${room.roleTable.label(entry.target_role.role_index)}`];
      }),
    );
  const [old, next] = [entriesOf(before), entriesOf(after)];
  const order = (one: Map<string, string>, other: Map<string, string>): string =>
    [...one.keys()].filter((key) => other.has(key)).join(";");
  return [
    ...without(next.keys(), old).map((key) => `now preauthorizes ${next.get(key)}`),
    ...without(old.keys(), next).map((key) => `no longer preauthorizes ${old.get(key)}`),
    ...(order(old, next) === order(next, old)
      ? []
      : ["has its entries in another order, and the first match counts"]),
  ];
}

/** The components that the other differences do not cover, in JSON form. */
function otherComponents({ store, registry }: Room): Map<string, Json> {
  const all = new Map(
    store.map(({ bytes, value }, id): [string, Json] => {
      const layout = registry.layout(id);
      return layout ? [layout.name, layout.data.toJson(value)] : [formatComponentId(id), toHex(bytes)];
    }),
  );
  for (const name of ["roles_list", "preauth_list"]) all.delete(name);
  return all;
}

function valueChanges(old: unknown, next: unknown, name = "value"): string[] {
  if (isObject(old) && isObject(next))
    return Object.keys({ ...old, ...next }).flatMap((field) => valueChanges(old[field], next[field], field));
  const [was, is] = [JSON.stringify(old ?? null), JSON.stringify(next ?? null)];
  const cut = (text: string): string =>
    text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
  return was === is ? [] : [`${name} is ${cut(is)}, and was ${cut(was)}`];
}

function* componentDifferences(before: Room, after: Room): Generator<Difference> {
  yield { subject: "the room", changes: valueChanges(before.profile, after.profile, "profile") };
  yield { subject: "preauth_list", changes: preauthorizationChanges(before, after) };
  const [old, next] = [otherComponents(before), otherComponents(after)];
  for (const subject of new Set([...next.keys(), ...old.keys()])) {
    const changes =
      old.has(subject) && next.has(subject)
        ? valueChanges(old.get(subject), next.get(subject))
        : [next.has(subject) ? "is new" : "is gone"];
    yield { subject, changes };
  }
}

/** Who gains or loses what between two rooms. Roles are matched by index. */
export function diffRooms(before: Room, after: Room): Difference[] {
  const roles = withGraphs((graphOf) => [...roleDifferences(graphOf(before), graphOf(after))]);
  return [...roles, ...userDifferences(before, after), ...componentDifferences(before, after)].filter(
    ({ changes, gains = [], loses = [] }) => changes.length + gains.length + loses.length > 0,
  );
}
