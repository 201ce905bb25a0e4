import { Actor } from "../policy/evaluate/actor.js";
import type { IndexedRole, Place, RoleTable } from "../policy/room/role-table.js";
import type { Room } from "../policy/room/room.js";
import { Budget } from "./budget.js";
import { remember } from "./memo.js";
import { mayReplace, needsOf, newUser, type Needs, type PolicyComponent } from "./probe.js";

/** For each place, those that a user can be moved to from it. */
export type Moves = ReadonlyMap<Place, ReadonlySet<Place>>;

const PROBE_COST = 50;

/** Which role may move other users from where to where, count limits aside. It is filled in as it is asked. */
export class RoleGraph {
  readonly roles: RoleTable;
  /** The roles that a user can be listed in. */
  readonly assignable: readonly number[];
  /** Those, and outside the list. */
  readonly places: readonly Place[];
  private readonly probe: Actor;
  private readonly needs = new Map<Place, Map<Place, Needs | null>>();
  private readonly moves = new Map<number, Moves>();
  private readonly replaceable = new Map<number, readonly PolicyComponent[]>();

  constructor(
    readonly room: Room,
    readonly budget = new Budget(Infinity),
  ) {
    this.roles = room.roleTable;
    this.assignable = room.roles
      .map((role) => role.role_index)
      .filter((role) => this.roles.isAssignable(role));
    this.places = [null, ...this.assignable];
    this.probe = new Actor(room, { user: newUser(room, "probe") });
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

  /** The moves that a role lists, or every move in a profile that has no such lists. */
  forEachCandidate(role: IndexedRole, visit: (from: Place, to: Place) => void): void {
    const row = (from: Place | undefined, targets: readonly (Place | undefined)[]): void => {
      this.budget.spend(targets.length + 1);
      if (from !== undefined) for (const to of targets) if (to !== undefined && to !== from) visit(from, to);
    };
    const listed = role.definition.authorized_role_changes;
    if (listed === undefined) return this.places.forEach((from) => row(from, this.places));
    for (const { from_role_index: from, target_role_indexes: targets } of listed)
      row(
        this.placeOf(from),
        targets.map((to) => this.placeOf(to)),
      );
  }

  movesOf(actor: number): Moves {
    return remember(this.moves, actor, () => {
      const moves = new Map<Place, Set<Place>>();
      const role = this.roles.get(actor);
      if (role === undefined) return moves;
      this.forEachCandidate(role, (from, to) => {
        if (this.meets(role, this.needsOf(from, to), from, to))
          remember(moves, from, () => new Set()).add(to);
      });
      return moves;
    });
  }

  mayMove(actor: number, from: Place, to: Place): boolean {
    return this.movesOf(actor).get(from)?.has(to) ?? false;
  }

  /** The components that say who may do what, and that this role may replace. */
  rewrites(role: number): readonly PolicyComponent[] {
    return remember(this.replaceable, role, () => {
      this.budget.spend(this.places.length);
      return (["roles_list", "preauth_list"] as const).filter((name) => mayReplace(this.room, role, name));
    });
  }
}
