import fc from "fast-check";
import { expect, test } from "vitest";
import { OwnMoves } from "../../src/analysis/own-moves.js";
import { RoleGraph } from "../../src/analysis/role-graph.js";
import { fuzzSettings } from "../support/fuzz.js";
import { tryMove } from "./brute-force.js";
import { EARLY, roomOf } from "./support.js";

const MOVERS = [
  "canAddParticipant",
  "canRemoveParticipant",
  "canChangeUserRole",
  "canUnBan",
  "canGrantVoice",
  "canRevokeVoice",
  "canRemoveSelf",
];

/** Six roles on two patterns, so that many are alike, or alike but for one capability. */
const roleLists = fc.tuple(fc.subarray(MOVERS), fc.subarray(MOVERS)).chain((patterns) =>
  fc.array(
    fc.record({
      name: fc.constantFrom("a", "b", "c", "banned"),
      can: fc
        .tuple(fc.constantFrom(...patterns), fc.subarray(["canSendMessage", "canSendLink"]))
        .map((lists) => lists.flat()),
    }),
    { minLength: 6, maxLength: 6 },
  ),
);

test("moves that are worked out once for a kind are those that the evaluator allows each of its roles", () => {
  let merged = 0;
  const property = fc.property(fc.noBias(roleLists), (roles) => {
    const indexes = [...roles.keys()];
    const users = Object.fromEntries(
      indexes.flatMap((at) => [
        [`actor ${at}`, at],
        [`in ${at}`, at],
      ]),
    );
    const room = roomOf({ profile: EARLY, roles: { ...roles }, users, idle: Object.keys(users) });
    const graph = new RoleGraph(room);
    const own = new OwnMoves(graph, {});
    const where = (test) => graph.places.filter(test);
    for (const role of indexes) {
      const actor = `actor ${role}`;
      merged += graph.kindOf(role).length - 1;
      expect(where((to) => own.papersOf(actor, role, to))).toEqual(
        where((to) => tryMove(room, actor, actor, to)),
      );
      for (const from of graph.places)
        expect(where((to) => graph.mayMove(role, from, to))).toEqual(
          where((to) => tryMove(room, actor, `in ${from}`, to)),
        );
    }
  });
  fc.assert(property, fuzzSettings(60));
  expect(merged).toBeGreaterThan(0);
}, 0);
