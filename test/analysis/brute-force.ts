// Breadth-first search over whole rooms. It knows no rule: it tries every update of one move, and asks `authorize`.
import { authorize, propose } from "../../src/index.js";
import { claim } from "./support.js";

const NEW_ACCOUNTS = ["new1", "new2", "new3"];

export const roleIndexes = (room) => room.roles.map((role) => role.role_index).filter((index) => index !== 0);
const placeOf = (room, user) => room.roleOf(user) ?? null;

export function tryMove(room, sender, user, to) {
  if (placeOf(room, user) === to) return undefined;
  const builder = propose(room, sender);
  if (to === null) builder.remove(user);
  else if (placeOf(room, user) === null) builder.add(user, to);
  else builder.setRole(user, to);
  return authorize(room, builder.build()).room;
}

const NOTHING = () => [{}];
export const CLAIMS = () => [{}, { claims: [claim("a")] }, { claims: [claim("b")] }];
export const EVERYTHING = (to) => [...CLAIMS(), { joinCodeRole: to }];

/**
 * Yields [room, depth] for each room that `party` and a few new `accounts` can bring about. `means` gives what a user
 * may present for a move of its own, and `chosen` is a user who differs from the others in its role.
 */
export function* explore(start, party, { means = NOTHING, chosen, accounts = NEW_ACCOUNTS } = {}) {
  const users = [...party, ...accounts];
  const kindOf = (room, user) => `${user === chosen}${placeOf(room, user)}`;
  const keyOf = (room) =>
    users
      .map((user) => kindOf(room, user))
      .sort()
      .join();
  const papers = (user, to) => (chosen === undefined || user === chosen ? means(to) : NOTHING());
  const externals = papers("external", null).map((one) => ({ ...one, user: "external", type: "external" }));
  const distinct = (room, some) => [...new Map(some.map((user) => [kindOf(room, user), user])).values()];
  const seen = new Map([[keyOf(start), [start, 0]]]);
  for (const [room, depth] of seen.values()) {
    yield [room, depth];
    for (const user of distinct(room, users)) {
      const others = distinct(room, [...users.filter((other) => other !== user), "stranger"]);
      for (const to of [null, ...roleIndexes(room)]) {
        for (const sender of [
          ...papers(user, to).map((one) => ({ ...one, user })),
          ...others,
          ...externals,
        ]) {
          const next = tryMove(room, sender, user, to);
          if (next && !seen.has(keyOf(next))) seen.set(keyOf(next), [next, depth + 1]);
        }
      }
    }
  }
}

/** The depth of the first room that passes, or Infinity. */
export function depthOf(rooms, passes) {
  for (const [room, depth] of rooms) if (passes(room)) return depth;
  return Infinity;
}

export const newRoles = (room, party = []) =>
  [...party, ...NEW_ACCOUNTS].flatMap((user) => room.roleOf(user) ?? []);
