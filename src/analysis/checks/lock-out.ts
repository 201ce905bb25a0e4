import type { Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import { claimsetsOf, OwnMoves } from "../own-moves.js";
import type { Report } from "../report.js";
import type { RoleGraph } from "../role-graph.js";
import { someOf } from "../search/choose.js";
import { lose } from "../search/lose.js";
import { Reach } from "../search/reach.js";
import type { Scene } from "../search/scene.js";
import type { World } from "../search/world.js";
import { listOf } from "../words.js";

/** The roles that can change the policy or appoint others; in a room with none, those that can move anyone at all. */
export function administrators(graph: RoleGraph): number[] {
  const { roles } = graph;
  const isIn = (place: Place): boolean => place !== null && !roles.isBanned(place);
  const appoints = graph.onceForEachKind(
    (role) =>
      roles.holds(role, "canChangeUserRole") &&
      [...graph.movesOf(role)].some(([from, targets]) => isIn(from) && someOf(targets, isIn)),
  );
  const candidates = graph.assignable.filter(isIn);
  const governors = candidates.filter((role) => graph.rewrites(role).length > 0 || appoints(role));
  if (governors.length > 0) return governors;
  const expels = (role: number): boolean => someOf(graph.movesOf(role).keys(), isIn);
  const moderators = candidates.filter(expels);
  return moderators.length > 0 ? moderators : candidates.filter((role) => graph.movesOf(role).size > 0);
}

/** Whether the author has settled who is in the room for good. */
export function isSettled({ room, roles, assignable }: RoleGraph): boolean {
  if (room.component("base_room_policy")?.fixed_membership) return true;
  return assignable.every((index) => {
    const role = roles.get(index);
    return (
      role?.banned ||
      role?.definition.minimum_participants_constraint === role?.definition.maximum_participants_constraint
    );
  });
}

/** A scene in which nobody acts in any of some roles, and nobody can come to. */
function without(world: World, own: OwnMoves, roles: readonly number[], mutually = false): Scene | undefined {
  const wanted = new Set(roles);
  const regains = (held: readonly number[], room?: Room): boolean => {
    if (held.some((role) => wanted.has(role))) return true;
    const { actors } = room ? Reach.within(room, own, held, []) : new Reach(own, held);
    return roles.some((role) => actors.has(role));
  };
  return lose(world, regains, mutually);
}

export function checkLockOut(world: World, report: Report): void {
  const { graph, reach } = world;
  const { roles } = graph;
  // With nobody left to issue them there are no join codes, but claims still count.
  const own = new OwnMoves(graph, { claimsets: claimsetsOf(graph.room) });
  const named = (some: readonly number[]): string => listOf(some, (role) => roles.label(role));
  const keep = (some: readonly number[]): string =>
    `list someone in ${some.length > 1 ? "one of " : ""}${named(some)}, and give that role a minimum_participants_constraint of 1`;

  const admins = administrators(graph);
  if (admins.length === 0) {
    const message = "no role can administer the room: none can move a user or change the policy";
    const fix = "add an administrator's role, or fix the membership if this is meant";
    return isSettled(graph) ? undefined : report.add("no_administrator", { message, fix });
  }
  const byTurns = without(world, own, admins);
  // Administrators who can only remove each other at once must mean to.
  const scene = byTurns ?? without(world, own, admins, true);
  if (scene) {
    // Where all are administrators, the last to go leaves nobody behind.
    const administers = new Set(admins);
    const strands = someOf(
      reach.places,
      (role) => role !== null && !roles.isBanned(role) && !administers.has(role),
    );
    const message = `the room ${scene.steps.length > 0 ? "can be left with" : "has"} nobody who can administer it, and no way to appoint anyone`;
    return report.add("no_administrator", {
      severity: strands && byTurns ? "error" : "warning",
      message,
      fix: keep(admins),
      scene,
    });
  }
  const authors = admins.filter((role) => graph.rewrites(role).includes("roles_list"));
  const frozen =
    authors.length > 0 && authors.length < admins.length ? without(world, own, authors) : undefined;
  if (frozen === undefined) return;
  const message = `the room ${frozen.steps.length > 0 ? "can be left with" : "has"} nobody who can ever change its roles`;
  report.add("policy_frozen", { message, fix: keep(authors), scene: frozen });
}
