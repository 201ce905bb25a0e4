import type { Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import type { Sender } from "../../policy/update.js";
import { sameUser, type User } from "../../policy/user.js";
import { remember } from "../memo.js";
import type { Papers } from "../own-moves.js";
import { firstOf, shortestOf, someOf } from "./choose.js";
import { judge, type Scene } from "./scene.js";
import type { Act, Step } from "./step.js";
import type { World } from "./world.js";

/** A way out of a role. */
interface Exit {
  readonly to: Place;
  /** The role that moves the holders. */
  readonly by?: number;
  /** What a holder presents to go by itself: each of them or, with `by`, the one who may be moving others. */
  readonly papers?: Papers;
}

/** The exits chosen so far for one commit. */
interface Taken {
  readonly arrivals: Map<Place, number>;
  /** For each role whose holders cannot go by themselves, the role that moves them. */
  readonly movers: Map<number, number>;
}

function closesCircle(movers: Taken["movers"], role: number, by: number | undefined): boolean {
  while (by !== undefined && by !== role) by = movers.get(by);
  return by === role;
}

const CROWD = 10;

/** Empties some roles, moving all of a role's holders at once. */
export class Drain {
  /** For each role to empty, the fewest moves that take a holder clear of them all. */
  private readonly depths = new Map<Place, number>();

  constructor(
    private readonly world: World,
    private readonly doomed: ReadonlySet<Place>,
    private readonly isDone: (room: Room) => boolean,
    /** Whether users may move each other out in one commit, where none could go alone. */
    private readonly mutually: boolean,
  ) {
    const { graph, reach } = world;
    const isPassable = (role: number): boolean =>
      graph.roles.get(role)?.definition.minimum_participants_constraint === 0;
    for (let depth = 1, grew = true; grew; depth++) {
      const hasExit = graph.onceForEachKind((role) =>
        someOf(reach.exits(role), (to) => this.depthOf(to) < depth),
      );
      const next = [...doomed].filter(
        (role) => !this.depths.has(role) && role !== null && isPassable(role) && hasExit(role),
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
    if (depth === 0) return this.isDone(scene.room) ? scene : undefined;
    if (depth === Infinity) return undefined;
    const holders = new Map<number, User[]>();
    for (const { user, role } of scene.room.participants())
      if (this.depthOf(role) === depth) remember(holders, role, () => []).push(user);
    this.world.graph.budget.spend(scene.room.participantCount);

    const actors = [...scene.actors.keys()];
    const parts: Step[] = [];
    const taken: Taken = { arrivals: new Map(), movers: new Map() };
    for (const [role, users] of holders) {
      const acts = firstOf(this.exitsOf(role, actors), (exit) =>
        this.tryExit(scene, role, users, exit, taken),
      );
      if (acts === undefined) return this.withHelper(scene, role, helpersBrought);
      parts.push(acts);
    }
    const step = parts.flat();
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
    return shortestOf(helpers, (helper) => {
      if (helper === undefined) return undefined;
      const staged = this.world.recruit(scene, helper);
      return staged && this.run(staged.scene, new Set([...brought, helper]));
    });
  }

  /** Worked out as they are asked for, since the first will mostly do. */
  private *exitsOf(role: number, actors: readonly number[]): Generator<Exit> {
    const { graph, own } = this.world;
    const isTarget = (to: Place): boolean => {
      graph.budget.spend(1);
      return this.depthOf(to) < this.depthOf(role);
    };
    function* byOthers(to: Place, papers?: Papers): Generator<Exit> {
      for (const by of actors) {
        graph.budget.spend(1);
        if (graph.mayMove(by, role, to)) yield { to, by, papers };
      }
    }
    for (const [to, papers] of own.from(role)) {
      if (!isTarget(to)) continue;
      // A crowd that leaves takes a proposal each, but one that is removed takes only one.
      if (graph.room.roster.headcount(role).participants > CROWD) yield* byOthers(to, papers);
      yield { to, papers };
    }
    for (const to of graph.places) if (isTarget(to)) yield* byOthers(to);
  }

  /** The acts that take some users of one role through an exit, if they are allowed. */
  private tryExit(
    scene: Scene,
    role: number,
    users: readonly User[],
    { to, by, papers }: Exit,
    { arrivals, movers }: Taken,
  ): Act[] | undefined {
    const { graph } = this.world;
    const { room } = scene;
    const arrived = (arrivals.get(to) ?? 0) + users.length;
    const maximum = graph.roles.get(to)?.definition.maximum_participants_constraint ?? Infinity;
    if (to !== null && room.roster.headcount(to).participants + arrived > maximum) return undefined;
    const needsMover = !papers && !this.mutually;
    if (needsMover && closesCircle(movers, role, by)) return undefined;
    const first = by === undefined ? undefined : scene.actors.get(by);
    const ownActor = scene.actors.get(role);
    const senderFor = (user: User): Sender | undefined => {
      if (first === undefined || (papers && ownActor && sameUser(ownActor.user, user)))
        return { ...papers, user };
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
    if (needsMover && by !== undefined) movers.set(role, by);
    return acts;
  }
}
