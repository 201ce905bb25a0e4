import type { Room } from "../../policy/room/room.js";
import { shortestOf } from "./choose.js";
import { Drain } from "./drain.js";
import type { Scene } from "./scene.js";
import type { World } from "./world.js";

/** Whether a minimum keeps a role's last holder in it. */
function isPinned(room: Room, role: number): boolean {
  const definition = room.roleTable.get(role)?.definition;
  const { participants, active } = room.roster.headcount(role);
  return (
    (participants > 0 && definition?.minimum_participants_constraint !== 0) ||
    (active > 0 && definition?.minimum_active_participants_constraint !== 0)
  );
}

/** As few of some roles as still make `regains` true. */
function culpritsAmong(
  held: readonly number[],
  regains: (roles: readonly number[]) => boolean,
): readonly number[] {
  return held.reduce((kept, role) => {
    const fewer = kept.filter((other) => other !== role);
    return regains(fewer) ? fewer : kept;
  }, held);
}

/** A scene in which the roles that are still held do not make `regains` true. */
export function lose(
  world: World,
  regains: (held: readonly number[], room?: Room) => boolean,
  mutually: boolean,
): Scene | undefined {
  const { opening, reach } = world;
  const { room } = opening;
  const isLost = (end: Room): boolean => !regains(end.roster.heldRoles(), end);
  if (isLost(room)) return opening;
  const pinned = room.roster.heldRoles().filter((role) => isPinned(room, role));
  if (regains(pinned)) return undefined;

  // First the roles that each suffice. Where some of the rest suffice together, one of those must go as well.
  const suffices = world.graph.onceForEachKind((role) => regains([role]));
  const first = [...reach.places].flatMap((role) => (role !== null && suffices(role) ? role : []));
  const plans = new Map<string, readonly number[]>([["", []]]);
  return shortestOf(plans.values(), (extra) => {
    const isDone = (end: Room): boolean => {
      if (isLost(end)) return true;
      for (const role of culpritsAmong(end.roster.heldRoles(), regains)) {
        const plan = [...extra, role].sort((a, b) => a - b);
        if (!pinned.includes(role)) plans.set(plan.join(), plan);
      }
      return false;
    };
    return new Drain(world, new Set([...first, ...extra]), isDone, mutually).run(opening);
  });
}
