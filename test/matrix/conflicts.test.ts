import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { resolveState, RoomState, roomVersion } from "../../src/matrix/index.js";
import { AuthGraph } from "../../src/matrix/resolution/auth-graph.js";
import { AuthIndex } from "../../src/matrix/resolution/auth-index.js";
import { Conflicts } from "../../src/matrix/resolution/conflicts.js";
import { fullSetByIndex, fullSetByWalking } from "../../src/matrix/resolution/full-set.js";
import { sortByMainline } from "../../src/matrix/resolution/ordering.js";

const event = (id, state_key, auth_events, type = "t") => ({
  id,
  pdu: { type, sender: "@a:a.test", content: {}, state_key, auth_events, origin_server_ts: 0 },
});

function finish(work, byId) {
  let step = work.next();
  while (!step.done) step = work.next(step.value.map((id) => byId.get(id)));
  return step.value;
}

const pick = fc.noBias(fc.nat());
const picks = (maxLength) => fc.array(pick, { maxLength });

/** The definitions as they are written, over whole states and with no shortcut. */
function byDefinition(version, byId, states) {
  const chain = (id) => [...new Set([id, ...byId.get(id).pdu.auth_events.flatMap(chain)])];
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

describe.each(["11", "12"])("the full conflicted set of room version %s", (version) => {
  const graphs = fc.array(fc.tuple(fc.nat(4), picks(3)), { minLength: 10, maxLength: 20 });
  const forks = fc.tuple(picks(8), fc.array(picks(2), { minLength: 2, maxLength: 4 }));

  /** For several forks of one graph, compares the definition with what a function from `start` finds, if anything. */
  function countAgreements(start) {
    let count = 0;
    const property = fc.property(graphs, fc.array(forks, { minLength: 3, maxLength: 3 }), (plan, rounds) => {
      const events = plan.map(([key, cited], at) =>
        event(`$${at}`, `${key}`, at ? cited.map((one) => `$${one % at}`) : []),
      );
      const byId = new Map(events.map((each) => [each.id, each]));
      const find = start();
      for (const [shared, sides] of rounds) {
        const states = sides.map((own) =>
          RoomState.of([...shared, ...own].map((one) => events[one % events.length])),
        );
        const conflicts = new Conflicts(roomVersion(version), states);
        const full = finish(find(conflicts), byId);
        if (!full) continue;
        const ids = Array.from(full.members, (vertex) => conflicts.graph.require(vertex).id);
        expect(new Set(ids)).toEqual(byDefinition(version, byId, states));
        count++;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
    return count;
  }

  it("is found by walking, where that gives an answer", () => {
    expect(countAgreements(() => fullSetByWalking)).toBeGreaterThan(500);
  });

  it("is found by an index, whatever that has learnt before", () => {
    const withOneIndex = () => {
      const index = new AuthIndex(roomVersion(version));
      return (conflicts) => fullSetByIndex(conflicts, index);
    };
    expect(countAgreements(withOneIndex)).toBe(3000);
  });
});

it("orders events by where their power levels meet the mainline, however the index has cut those into chains", () => {
  const version = roomVersion("11");
  const tree = fc.array(fc.nat(3), { minLength: 4, maxLength: 16 });
  const property = fc.property(tree, picks(6), picks(8), pick, (steps, learnt, citers, headAt) => {
    const levels = steps.map((back, at) =>
      event(`$levels${at}`, "", at > back ? [`$levels${at - back - 1}`] : [], "m.room.power_levels"),
    );
    const chosen = (one) => levels[one % levels.length];
    const events = citers.map((one, at) => event(`$${at}`, `${at}`, one % 7 ? [chosen(one).id] : []));
    const byId = new Map([...levels, ...events].map((each) => [each.id, each]));
    const lineage = (id) => [id, ...byId.get(id).pdu.auth_events.flatMap(lineage)];
    const mainline = lineage(chosen(headAt).id).toReversed();
    const position = (id) => Math.max(...lineage(id).map((one) => mainline.indexOf(one)));
    const ids = events.map(({ id }) => id);

    const [graph, index] = [new AuthGraph(version, 1), new AuthIndex(version)];
    finish(index.learn(learnt.map(chosen)), byId);
    const vertices = finish(graph.loadWithAuthEvents(ids), byId);
    const sorted = finish(sortByMainline(graph, index, vertices, chosen(headAt)), byId);
    expect(Array.from(sorted, (vertex) => graph.require(vertex).id)).toEqual(
      ids.toSorted((a, b) => position(a) - position(b)),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 1500 });
});

describe("a damaged auth chain", () => {
  function resolving(length, last) {
    const cited = (at) => (at + 1 < length ? `$${at + 1}` : last);
    const events = Array.from({ length }, (_, at) => event(`$${at}`, "", [cited(at)]));
    const states = [RoomState.empty, RoomState.of([events[0]])];
    return () => resolveState(roomVersion("11"), states, (id) => events.find((each) => each.id === id));
  }

  it.each([1, 20])("is reported by the event that is absent after %i others", (length) => {
    expect(resolving(length, "$gone")).toThrow("needs the auth event $gone, which is absent");
  });

  it("is reported if it leads back to itself", () => {
    expect(resolving(20, "$7")).toThrow("the event $19 is in its own auth chain");
  });
});
