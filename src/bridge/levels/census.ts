import { UserMap } from "../../policy/collections/user-map.js";
import { UserTable } from "../../policy/collections/user-table.js";
import type { Room } from "../../policy/room/room.js";
import type { User } from "../../policy/user.js";
import { jsonSize } from "../fit.js";
import type { Service } from "../service.js";
import { type Ladder, ladderOf } from "./ladder.js";
import { type Cohort, type Layout, layOut } from "./layout.js";

interface Members extends Cohort {
  /** Each user's Matrix ID. */
  readonly ids: UserMap<string>;
}

type Cohorts = ReadonlyMap<number, Members>;

const keyOf = (level: number, isLocal: boolean): number => 2 * level + Number(isLocal);
const entryBytes = (id: string): number => jsonSize(id) + ":99,".length;

function cohortsOf(policy: Room, ladder: Ladder, service: Service): Cohorts {
  const tallies = new Map<
    number,
    { level: number; isLocal: boolean; slots: UserTable<number>; ids: string[] }
  >();
  for (const { user, role } of policy.participants()) {
    const [level, id] = [ladder.levels.get(role), service.idOf(user)];
    if (level === undefined || !service.admits(id)) continue;
    const isLocal = service.isLocal(id);
    const tally = tallies.get(keyOf(level, isLocal)) ?? { level, isLocal, slots: new UserTable(), ids: [] };
    tallies.set(keyOf(level, isLocal), tally);
    tally.slots.set(user, tally.ids.push(id) - 1);
  }
  return new Map(
    Array.from(tallies, ([key, { level, isLocal, slots, ids }]) => {
      const bytes = ids.reduce((sum, id) => sum + entryBytes(id), 0);
      return [key, { level, isLocal, size: ids.length, bytes, ids: UserMap.of(slots, ids) }];
    }),
  );
}

/** Who stands at which power level. It is immutable, and moving a user costs the same in a room of any size. */
export class Census {
  /** @internal */ readonly ladder: Ladder;
  /** @internal */ readonly layout: Layout<Members>;

  private constructor(
    ladder: Ladder,
    private readonly cohorts: Cohorts,
  ) {
    this.ladder = ladder;
    this.layout = layOut([...cohorts.values()]);
  }

  /** @internal */
  static of(policy: Room, service: Service): Census {
    const ladder = ladderOf(policy.roleTable);
    return new Census(ladder, cohortsOf(policy, ladder, service));
  }

  /** @internal After a new `roles_list`. Users are counted again only if a role that is held has another level. */
  withRoles(policy: Room, service: Service): Census {
    const ladder = ladderOf(policy.roleTable);
    const keepsLevel = (role: number): boolean => ladder.levels.get(role) === this.ladder.levels.get(role);
    const isSame = policy.roster.heldRoles().every(keepsLevel);
    return new Census(ladder, isSame ? this.cohorts : cohortsOf(policy, ladder, service));
  }

  /** @internal After a user's move between two roles. `undefined` is outside the list. */
  withMove(user: User, from: number | undefined, to: number | undefined, service: Service): Census {
    const [before, after] = [from, to].map((role) => this.ladder.levels.get(role ?? -1));
    if (before === after) return this;
    const id = service.idOf(user);
    if (!service.admits(id)) return this;
    const isLocal = service.isLocal(id);
    const cohorts = new Map(this.cohorts);
    const count = (level: number, gain: 1 | -1): void => {
      const key = keyOf(level, isLocal);
      const old = cohorts.get(key) ?? { bytes: 0, ids: UserMap.of<string>(new UserTable(), []) };
      const ids = old.ids.with(user, gain > 0 ? id : undefined);
      if (ids.size === 0) cohorts.delete(key);
      else
        cohorts.set(key, { level, isLocal, size: ids.size, bytes: old.bytes + gain * entryBytes(id), ids });
    };
    if (before !== undefined) count(before, -1);
    if (after !== undefined) count(after, 1);
    return new Census(this.ladder, cohorts);
  }

  /** @internal Whether two versions surely give the same power levels, told without reading any user. */
  agreesWith({ ladder, layout: { usersDefault, listed } }: Census): boolean {
    const own = this.layout;
    return (
      ladder === this.ladder &&
      usersDefault === own.usersDefault &&
      listed.length === own.listed.length &&
      listed.every((cohort, at) => cohort === own.listed[at])
    );
  }
}
