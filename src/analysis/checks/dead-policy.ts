import type { Capability } from "../../components/capabilities.js";
import type { Role } from "../../components/roles.js";
import { claimKeys, firstMatch } from "../../policy/room/preauthorizations.js";
import type { IndexedRole, Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import { plural } from "../../tls/errors.js";
import type { Report } from "../report.js";
import type { World } from "../search/world.js";
import { listOf } from "../words.js";

export function checkUnreachable(world: World, report: Report): void {
  const { roles, assignable, budget } = world.graph;
  for (const role of assignable) {
    // Other hubs expect the banned role even in a room where nobody bans.
    if (roles.isBanned(role) || world.own.unlisted.has(role)) continue;
    const label = roles.label(role);
    if (!budget.ask(`whether ${label} can be held`, () => world.listedIn(role) === undefined)) continue;
    report.add("unreachable_role", {
      role,
      message: `nobody holds ${label}, and nobody can come to unless the policy changes`,
      fix: "list someone in it, give a role the move into it, preauthorize it, or delete it",
    });
  }
}

/** The capabilities that do nothing without a move in `authorized_role_changes`. */
const MOVERS: readonly Capability[] = [
  "canAddParticipant",
  "canRemoveParticipant",
  "canRemoveSelf",
  "canChangeUserRole",
  "canBan",
  "canUnBan",
  "canOpenJoin",
  "canUseJoinCode",
];

function checkMovesOf({ graph, own }: World, role: IndexedRole, report: Report): void {
  const { index } = role;
  const home = graph.placeOf(index) ?? null;
  const [moves, ownMoves] = [graph.movesOf(index), own.from(home)];
  const unused = new Set(MOVERS.filter((capability) => role.holds(capability)));
  if (home !== null && ownMoves.has(null)) unused.delete("canRemoveSelf");
  if (home === null && ownMoves.size > 0)
    for (const way of ["canOpenJoin", "canUseJoinCode"] as const) unused.delete(way);
  // The draft's examples list the move into a role that users join by themselves, though nothing reads it.
  const isJoin = (from: Place, to: Place): boolean =>
    from === null && to === home && (own.from(null).has(to) || role.holds("canJoinIfPreauthorized"));
  const dead = new Set<string>();
  graph.forEachListed(role, (from, to) => {
    if (moves.get(from)?.has(to)) {
      if (unused.size > 0)
        for (const any of graph.needsOf(from, to)?.capabilities ?? [])
          any.forEach((one) => unused.delete(one));
    } else if (!(from === home && ownMoves.has(to)) && !isJoin(from, to))
      dead.add(`${from ?? 0} to ${to ?? 0}`);
  });
  const label = graph.roles.label(index);
  if (unused.size > 0)
    report.add("capability_without_move", {
      role: index,
      message: `${label} holds ${listOf([...unused])}, but has no move to use ${unused.size > 1 ? "them" : "it"} on`,
      fix: "list the moves in its authorized_role_changes, or take the capability away",
    });
  if (dead.size > 0)
    report.add("move_without_capability", {
      role: index,
      message: `${label} lists ${plural(dead.size, "move")} that it lacks the capability to make: ${listOf([...dead])}`,
      fix: "give it the capability, or delete the move",
    });
}

export function checkDeadMoves(world: World, report: Report): void {
  // All of a role that nobody can act in is dead, and has its own finding.
  for (const role of world.graph.roles.all())
    if (role.definition.authorized_role_changes && world.reach.actors.has(role.index))
      checkMovesOf(world, role, report);
}

export function checkShadowing(room: Room, report: Report): void {
  const entries = room.component("preauth_list")?.preauthorized_entries ?? [];
  // With positions in place of roles, the evaluator's first match names the entry.
  const numbered = {
    preauthorized_entries: entries.map((entry, at) => ({
      ...entry,
      target_role: { ...entry.target_role, role_index: at },
    })),
  };
  entries.forEach(({ claimset, target_role: { role_index: role } }, at) => {
    const first = firstMatch(numbered, claimKeys(claimset)) ?? at;
    if (first === at) return;
    report.add("shadowed_preauthorization", {
      role,
      message: `preauthorized_entries[${at}], for ${room.roleTable.label(role)}, admits nobody: whoever matches it matches entry ${first} first`,
      fix: `put it before entry ${first}, or delete it`,
    });
  });
}

const fewestUsers = (role: Role): number =>
  Math.max(role.minimum_participants_constraint, role.minimum_active_participants_constraint);

function impossibility({ roleTable }: Room, { index, banned, definition }: IndexedRole): string | undefined {
  const { minimum_active_participants_constraint: active, maximum_participants_constraint: maximum } =
    definition;
  if (!roleTable.isAssignable(index) && fewestUsers(definition) > 0)
    return "has a minimum, but nobody can be listed in it";
  if (banned && active > 0) return "needs active participants, but a banned user can have no client";
  if (active > (maximum ?? Infinity))
    return `needs ${plural(active, "active participant")}, but may have only ${maximum} in all`;
  return undefined;
}

export function checkLimits(room: Room, report: Report): void {
  const { roleTable } = room;
  for (const role of roleTable.all()) {
    const problem = impossibility(room, role);
    const fix = "lower that minimum";
    if (problem)
      report.add("impossible_limits", {
        role: role.index,
        message: `${roleTable.label(role.index)} ${problem}`,
        fix,
      });
  }
  const policy = room.component("base_room_policy");
  const roles = roleTable.all().filter(({ index, banned }) => !banned && roleTable.isAssignable(index));
  const total = (count: (role: Role) => number): number =>
    roles.reduce((sum, { definition }) => sum + count(definition), 0);
  const limits = [
    [total(fewestUsers), "user", "max_users", policy?.max_users],
    [
      total(fewestUsers),
      "user",
      "the fixed membership",
      policy?.fixed_membership ? room.participantCount : null,
    ],
    [
      total((role) => role.minimum_active_participants_constraint),
      "client",
      "max_clients",
      policy?.max_clients,
    ],
  ] as const;
  for (const [needed, noun, limit, bound] of limits) {
    if (needed <= (bound ?? Infinity)) continue;
    const message = `the roles' minimums need ${plural(needed, noun)}, but ${limit} allows ${bound}`;
    report.add("impossible_limits", { message, fix: "lower the minimums, or change the base_room_policy" });
  }
}
