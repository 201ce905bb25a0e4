import type { Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import type { Sender } from "../../policy/update.js";
import { sameUser, type User } from "../../policy/user.js";
import { remember } from "../memo.js";
import { firstOf } from "./attempt.js";
import { judge, type Scene } from "./scene.js";
import type { Act, Step } from "./step.js";
import type { World } from "./world.js";

/** A way out of a role: where to, and by which role, if not by each holder itself. */
interface Exit {
  readonly to: Place;
  readonly by?: number;
}

/** Whether a minimum keeps a role's last holder in it. */
function isPinned(room: Room, role: number): boolean {
  const definition = room.roleTable.get(role)?.definition;
  const { participants, active } = room.roster.headcount(role);
  return (
    (participants > 0 && definition?.minimum_participants_constraint !== 0) ||
    (active > 0 && definition?.minimum_active_participants_constraint !== 0)
  );
}

/** Empties some roles, moving all of a role's holders at once. */
class Drain {
  /** For each role to empty, the fewest moves that take a holder clear of them all. */
  private readonly depths = new Map<Place, number>();
  private readonly isPassable: (role: number) => boolean;

  constructor(
    private readonly world: World,
    private readonly doomed: ReadonlySet<Place>,
  ) {
    const { graph, reach } = world;
    this.isPassable = (role) =>
      !doomed.has(role) || graph.roles.get(role)?.definition.minimum_participants_constraint === 0;
    const exits = new Map(Array.from(doomed, (role) => [role, [...reach.exits(role)]]));
    for (let depth = 1, grew = true; grew; depth++) {
      const next = [...doomed].filter(
        (role) =>
          !this.depths.has(role) &&
          role !== null &&
          this.isPassable(role) &&
          exits.get(role)?.some((to) => this.depthOf(to) < depth),
      );
      for (const role of next) this.depths.set(role, depth);
      grew = next.length > 0;
    }
  }

  private depthOf(place: Place): number {
    return this.doomed.has(place) ? (this.depths.get(place) ?? Infinity) : 0;
  }

  /** The deepest roles go first, while those who must move them are still there. */
  run(from: Scene, helpersBrought: ReadonlySet<number> = new Set()): Scene | undefined {
    const scene = this.world.everyone(from);
    const held = scene.room.roster.heldRoles().filter((role) => this.doomed.has(role));
    const depth = held.reduce((deepest, role) => Math.max(deepest, this.depthOf(role)), 0);
    if (depth === 0) return scene;
    if (depth === Infinity) return undefined;
    const holders = new Map<number, User[]>();
    for (const { user, role } of scene.room.participants())
      if (this.depthOf(role) === depth) remember(holders, role, () => []).push(user);
    this.world.graph.budget.spend(scene.room.participantCount);

    let step: Step = [];
    const arrivals = new Map<Place, number>();
    for (const [role, users] of holders) {
      const acts = firstOf(this.exitsOf(role, [...scene.actors.keys()]), (exit) =>
        this.tryExit(scene, users, exit, arrivals),
      );
      if (acts === undefined) return this.withHelper(scene, role, helpersBrought);
      step = step.concat(acts);
    }
    const verdict = judge(scene.room, step, this.world.graph.budget);
    return verdict?.allowed ? this.run(scene.after(step, verdict.room), helpersBrought) : undefined;
  }

  /** Starts again with someone in an empty role that could move the holders of `role`. */
  private withHelper(scene: Scene, role: number, brought: ReadonlySet<number>): Scene | undefined {
    const absent = [...this.world.reach.actors].filter(
      (actor) =>
        !brought.has(actor) && this.depthOf(actor) < Infinity && (actor === role || !scene.actors.has(actor)),
    );
    const helpers = new Set(Array.from(this.exitsOf(role, absent), ({ by }) => by));
    return firstOf(helpers, (helper) => {
      if (helper === undefined) return undefined;
      const staged = this.world.bring(scene, helper, scene.actors.get(helper));
      return staged && this.run(staged.scene, new Set([...brought, helper]));
    });
  }

  private *exitsOf(role: number, actors: readonly number[]): Generator<Exit> {
    const { graph, own } = this.world;
    for (const to of graph.places) {
      if (this.depthOf(to) >= this.depthOf(role)) continue;
      graph.budget.spend(actors.length);
      if (own.from(role).has(to)) yield { to };
      for (const by of actors) if (graph.mayMove(by, role, to)) yield { to, by };
    }
  }

  /** The acts that take some users of one role through an exit, if they are allowed. `arrivals` counts those so far. */
  private tryExit(
    scene: Scene,
    users: readonly User[],
    { to, by }: Exit,
    arrivals: Map<Place, number>,
  ): Act[] | undefined {
    const { graph, own } = this.world;
    const { room } = scene;
    const arrived = (arrivals.get(to) ?? 0) + users.length;
    const maximum = graph.roles.get(to)?.definition.maximum_participants_constraint ?? Infinity;
    if (to !== null && room.roster.headcount(to).participants + arrived > maximum) return undefined;
    const first = by === undefined ? undefined : scene.actors.get(by);
    const senderFor = (user: User): Sender | undefined => {
      if (first === undefined) return { ...own.from(room.roleOf(user) ?? null).get(to), user };
      if (!sameUser(first.user, user)) return first;
      const peer = users.find((other) => !sameUser(other, user));
      return peer === undefined ? undefined : { user: peer };
    };
    const acts: Act[] = [];
    for (const user of users) {
      const sender = senderFor(user);
      if (sender === undefined) return undefined;
      acts.push({ kind: "move", sender, user, to });
    }
    // Only a role can refuse arrivals; the whole step is judged in any case.
    if (to !== null && !judge(room, acts, graph.budget)?.allowed) return undefined;
    arrivals.set(to, arrived);
    return acts;
  }
}

/** A scene in which nobody is left in the roles that `isDoomed` picks, and for which `isDone` holds. */
export function drain(
  world: World,
  isDoomed: (role: number) => boolean,
  isDone: (room: Room) => boolean,
): Scene | undefined {
  const { opening, reach } = world;
  const { room } = opening;
  if (isDone(room)) return opening;
  if (room.roster.heldRoles().some((role) => isPinned(room, role) && isDoomed(role))) return undefined;
  const doomed = new Set([...reach.places].filter((role) => role !== null && isDoomed(role)));
  const scene = new Drain(world, doomed).run(opening);
  return scene && isDone(scene.room) ? scene : undefined;
}
