import { Actor } from "../policy/evaluate/actor.js";
import type { IndexedRole, Place, RoleTable } from "../policy/room/role-table.js";
import type { Room } from "../policy/room/room.js";
import { Budget } from "./budget.js";
import { kindsOf, type Kind } from "./kinds.js";
import { remember } from "./memo.js";
import { mayReplace, needsOf, newUser, type Needs, type PolicyComponent } from "./probe.js";

/**
 * For each place, those that a user can be moved to from it. Places of one kind share one set, which may therefore
 * hold the place itself, and actors of one kind share the whole. What is shared need be gone through only once.
 */
export type Moves = ReadonlyMap<Place, ReadonlySet<Place>>;

const PROBE_COST = 50;

/** Which role may move other users from where to where, count limits aside. It is filled in as it is asked. */
export class RoleGraph {
  readonly roles: RoleTable;
  /** The roles that a user can be listed in. */
  readonly assignable: readonly number[];
  /** Those, and outside the list. */
  readonly places: readonly Place[];
  private readonly positions: ReadonlyMap<Place, number>;
  private readonly kinds: Map<Place, Kind>;
  private readonly distinctKinds: readonly Kind[];
  private readonly probe: Actor;
  private readonly needs = new Map<Place, Map<Place, Needs | null>>();
  private readonly moves = new Map<Kind, Moves>();
  private readonly replaceable = new Map<Kind, readonly PolicyComponent[]>();

  constructor(
    readonly room: Room,
    readonly budget = new Budget(Infinity),
  ) {
    this.roles = room.roleTable;
    this.assignable = room.roles
      .map((role) => role.role_index)
      .filter((role) => this.roles.isAssignable(role));
    this.places = [null, ...this.assignable];
    this.positions = new Map(this.places.map((place, at) => [place, at]));
    this.kinds = kindsOf(this.roles, this.places);
    this.distinctKinds = [...new Set(this.kinds.values())];
    this.probe = new Actor(room, { user: newUser(room, "probe") });
  }

  /** The same array for all places of a kind. A role that nobody can be listed in is a kind of its own. */
  kindOf(place: Place): Kind {
    return remember(this.kinds, place, () => [place]);
  }

  /** Remembers the answers to a question that is the same for all roles of a kind. */
  onceForEachKind<Answer>(answer: (role: number) => Answer): (role: number) => Answer {
    const answers = new Map<Kind, Answer>();
    return (role) => remember(answers, this.kindOf(role), () => answer(role));
  }

  /** What it takes to move another user. */
  needsOf(from: Place, to: Place): Needs | null {
    const row = remember(this.needs, from, () => new Map<Place, Needs | null>());
    return remember(row, to, () => {
      this.budget.spend(PROBE_COST);
      return needsOf(this.room, this.probe, "other", from, to);
    });
  }

  meets(role: IndexedRole | undefined, needs: Needs | null, from: Place, to: Place): boolean {
    if (needs === null || !needs.capabilities.every((any) => any.some((one) => role?.holds(one))))
      return false;
    return !needs.openMove || this.roles.isMoveOpen(role, from, to);
  }

  /** The place that an index in `authorized_role_changes` stands for, if the room has it. */
  placeOf(index: number): Place | undefined {
    if (index === this.roles.profile.outsiderRole) return null;
    return this.roles.isAssignable(index) ? index : undefined;
  }

  /** The moves in a role's `authorized_role_changes`, between places that the room has. */
  forEachListed({ definition }: IndexedRole, visit: (from: Place, to: Place) => void): void {
    for (const { from_role_index, target_role_indexes } of definition.authorized_role_changes ?? []) {
      this.budget.spend(target_role_indexes.length + 1);
      const from = this.placeOf(from_role_index);
      for (const index of target_role_indexes) {
        const to = this.placeOf(index);
        if (from !== undefined && to !== undefined && to !== from) visit(from, to);
      }
    }
  }

  movesOf(actor: number): Moves {
    return remember(this.moves, this.kindOf(actor), () => {
      const role = this.roles.get(actor);
      if (role === undefined) return new Map();
      return role.definition.authorized_role_changes ? this.listedMoves(role) : this.guardedMoves(role);
    });
  }

  private listedMoves(role: IndexedRole): Moves {
    const moves = new Map<Place, Set<Place>>();
    this.forEachListed(role, (from, to) => {
      if (this.meets(role, this.needsOf(from, to), from, to)) remember(moves, from, () => new Set()).add(to);
    });
    return moves;
  }

  /** Under the power guard, the evaluator is asked about one move between each two kinds. */
  private guardedMoves(role: IndexedRole): Moves {
    this.budget.spend(this.distinctKinds.length);
    const open = this.distinctKinds.filter(([place]) => this.roles.isMoveOpen(role, place, null));
    const rows = new Map<Place, Set<Place>>();
    const shared = new Map<string, Set<Place>>();
    for (const kind of open) {
      this.budget.spend(open.length + kind.length);
      const [from] = kind;
      const targets = open.filter((other) => {
        const to = other[other === kind ? 1 : 0];
        return to !== undefined && this.meets(role, this.needsOf(from, to), from, to);
      });
      if (targets.length === 0) continue;
      const row = remember(shared, targets.map(([place]) => String(place)).join(), () =>
        this.inOrder(targets.flat()),
      );
      for (const place of kind) rows.set(place, row);
    }
    return new Map(Array.from(this.inOrder([...rows.keys()]), (from) => [from, rows.get(from) ?? new Set()]));
  }

  private inOrder(places: Place[]): Set<Place> {
    this.budget.spend(places.length);
    const positionOf = (place: Place): number => this.positions.get(place) ?? 0;
    return new Set(places.sort((a, b) => positionOf(a) - positionOf(b)));
  }

  mayMove(actor: number, from: Place, to: Place): boolean {
    return from !== to && (this.movesOf(actor).get(from)?.has(to) ?? false);
  }

  /** The components that say who may do what, and that this role may replace. */
  rewrites(role: number): readonly PolicyComponent[] {
    return remember(this.replaceable, this.kindOf(role), () => {
      this.budget.spend(this.places.length);
      return (["roles_list", "preauth_list"] as const).filter((name) => mayReplace(this.room, role, name));
    });
  }
}
