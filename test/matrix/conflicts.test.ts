import fc from "fast-check";
import { expect, it } from "vitest";
import { resolveState, RoomState, roomVersion } from "../../src/matrix/index.js";
import { Conflicts, fullConflictedSet } from "../../src/matrix/resolution/conflicts.js";

const event = (id, state_key, auth_events) => ({
  id,
  pdu: { type: "t", sender: "@a:a.test", content: {}, state_key, auth_events },
});

/** The definitions as they are written, over whole states and with no shortcut. */
function byDefinition(version, byId, states) {
  const chain = (id) => [id, ...new Set(byId.get(id).pdu.auth_events.flatMap(chain))];
  const sets = states.map((state) => state.events().map(({ id }) => id));
  const uneven = (lists) => lists.flat().filter((id) => !lists.every((list) => list.includes(id)));
  const conflicted = uneven(sets);
  const between = conflicted
    .flatMap(chain)
    .filter((id) => chain(id).some((other) => conflicted.includes(other)));
  return new Set([
    ...conflicted,
    ...uneven(sets.map((ids) => ids.flatMap(chain))),
    ...(version === "12" ? between : []),
  ]);
}

it.each(["11", "12"])("finds the full conflicted set that room version %s defines", (version) => {
  const picks = (maxLength) => fc.array(fc.noBias(fc.nat()), { maxLength });
  const graphs = fc.array(fc.tuple(fc.nat(5), picks(2)), { minLength: 6, maxLength: 14 });
  const property = fc.property(
    graphs,
    picks(8),
    fc.array(picks(2), { minLength: 2, maxLength: 4 }),
    (plan, shared, forks) => {
      const events = plan.map(([key, cited], at) =>
        event(`$${at}`, `${key}`, at ? cited.map((pick) => `$${pick % at}`) : []),
      );
      const byId = new Map(events.map((each) => [each.id, each]));
      const states = forks.map((own) =>
        RoomState.of([...shared, ...own].map((pick) => events[pick % events.length])),
      );
      const conflicts = new Conflicts(roomVersion(version), states);
      const work = fullConflictedSet(conflicts);
      let step = work.next();
      while (!step.done) step = work.next(step.value.map((id) => byId.get(id)));
      const ids = Array.from(step.value.members, (vertex) => conflicts.graph.require(vertex).id);
      expect(new Set(ids)).toEqual(byDefinition(version, byId, states));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1500 });
});

it("names an auth event that it cannot find", () => {
  const states = [RoomState.empty, RoomState.of([event("$a", "", ["$gone"])])];
  expect(() => resolveState(roomVersion("11"), states, () => undefined)).toThrow("$gone");
});
