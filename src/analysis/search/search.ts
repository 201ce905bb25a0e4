import type { Place } from "../../policy/room/role-table.js";
import { sameUser, type User } from "../../policy/user.js";
import { remember } from "../memo.js";
import type { OwnMoves } from "../own-moves.js";
import { move } from "./attempt.js";
import { firstOf } from "./choose.js";
import { Reach } from "./reach.js";
import { STAND_INS, type Scene } from "./scene.js";

/** To move one of the party's users, or the given one, into one of some places. */
export interface Goal {
  readonly places: readonly Place[];
  readonly user?: User;
}

export interface Arrival {
  readonly scene: Scene;
  readonly user: User;
}

/** The party's listed users, by role. */
function membersOf({ party, room }: Scene): Map<number, User[]> {
  const members = new Map<number, User[]>();
  for (const { user } of party) {
    const role = room.roleOf(user);
    if (role !== undefined) remember(members, role, () => []).push(user);
  }
  return members;
}

export function reachOf(scene: Scene, own: OwnMoves): Reach {
  return Reach.within(scene.room, own, [...membersOf(scene).keys()], [...scene.actors.keys()]);
}

/** The party with a sender for each role that its means let it act in without joining. */
export function withUnlisted(scene: Scene, own: OwnMoves): Scene {
  const party = [...scene.party];
  for (const papers of own.unlisted.values())
    party.push({ ...papers, user: scene.withParty(party).newAccount() });
  return scene.withParty(party);
}

/** Those whom the party would move: a new account, which disturbs nobody, then its own users. */
function subjectsOf(scene: Scene, { user: chosen }: Goal): User[] {
  const isSubject = (user: User): boolean =>
    scene.room.roleOf(user) !== undefined || (chosen !== undefined && sameUser(user, chosen));
  return [scene.newAccount(), ...scene.party.map(({ user }) => user).filter(isSubject)];
}

/** Equal for scenes in which the party stands alike. */
function keyOf({ party, room }: Scene, { user: chosen }: Goal): string {
  const standing = (user: User): string =>
    `${room.roleOf(user) ?? "out"}/${room.roster.clients.countOf(user) > 0}`;
  const counts = new Map<string, number>();
  for (const { user } of party) counts.set(standing(user), (counts.get(standing(user)) ?? 0) + 1);
  const listed = [...counts].flatMap(([kind, count]) =>
    kind.startsWith("out") ? [] : `${kind}*${Math.min(count, STAND_INS)}`,
  );
  return `${chosen === undefined ? "" : standing(chosen)} ${listed.sort().join()}`;
}

function finish(scene: Scene, own: OwnMoves, goal: Goal): Arrival | undefined {
  const subjects = goal.user === undefined ? subjectsOf(scene, goal) : [goal.user];
  return firstOf(goal.places, (to) =>
    firstOf(subjects, (user) => {
      const next = move(scene, own, user, to);
      return next && { scene: next, user };
    }),
  );
}

/**
 * The fewest moves by which the party gets to a goal, each allowed by `authorize`. This is A*: a move to a
 * place waits its turn by the moves so far and the place's distance from the goal.
 */
export function search(start: Scene, reach: Reach, wanted: Goal): Arrival | undefined {
  const { own } = reach;
  const goal = { ...wanted, places: wanted.places.filter((place) => reach.places.has(place)) };
  if (goal.places.length === 0) return undefined;
  const direct = finish(start, own, goal);
  if (direct) return direct;

  const distances = reach.distancesTo(goal.places, goal.user !== undefined);
  const queue: { scene: Scene; to: Place }[][] = [];
  const depths = new Map([[keyOf(start, goal), start.steps.length]]);
  let turn = 0;
  const schedule = (scene: Scene): void => {
    const members = membersOf(scene);
    own.graph.budget.spend(distances.size + scene.party.length);
    for (const [to, distance] of distances) {
      if (to === null ? goal.user === undefined : (members.get(to)?.length ?? 0) >= STAND_INS) continue;
      (queue[Math.max(turn, scene.steps.length + Math.max(distance, 1))] ??= []).push({ scene, to });
    }
  };
  for (schedule(start); turn < queue.length; turn++) {
    for (let entry; (entry = queue[turn]?.pop());) {
      const { scene, to } = entry;
      for (const user of to === null && goal.user !== undefined ? [goal.user] : subjectsOf(scene, goal)) {
        const next = move(scene, own, user, to);
        if (next === undefined) continue;
        const key = keyOf(next, goal);
        if ((depths.get(key) ?? Infinity) <= next.steps.length) continue;
        depths.set(key, next.steps.length);
        const arrival = finish(next, own, goal);
        if (arrival) return arrival;
        schedule(next);
      }
    }
  }
  return undefined;
}
