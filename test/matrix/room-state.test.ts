import fc from "fast-check";
import { expect, it } from "vitest";
import { RoomState } from "../../src/matrix/index.js";

const event = (type, state_key, id) => ({ id, pdu: { type, state_key } });
const edits = fc.array(
  fc.record({
    type: fc.constantFrom("a", "ab", "__proto__"),
    stateKey: fc.nat(25).map(String),
    id: fc.option(fc.nat(2).map(String)),
  }),
  { maxLength: 120, size: "max" },
);

function edited([state, model], list) {
  const next = new Map(model);
  const changes = list.map(({ type, stateKey, id }) => ({
    type,
    stateKey,
    after: id === null ? undefined : event(type, stateKey, id),
  }));
  for (const { type, stateKey, after } of changes) next.set(`${type} ${stateKey}`, after);
  return [state.apply(changes), next];
}

it("agrees with a plain map on contents, order and differences", () => {
  const property = fc.property(edits, edits, edits, (shared, left, right) => {
    const base = edited([RoomState.empty, new Map()], shared);
    const [[a, modelA], [b, modelB]] = [edited(base, left), edited(base, right)];
    const keys = [...new Set([...modelA.keys(), ...modelB.keys()])].sort();
    expect(keys.map((key) => a.get(...key.split(" ")))).toEqual(keys.map((key) => modelA.get(key)));
    expect(a.events()).toEqual(keys.flatMap((key) => modelA.get(key) ?? []));
    expect(a.events("ab")).toEqual(a.events().filter(({ pdu }) => pdu.type === "ab"));
    expect(
      a.changesTo(b).map(({ type, stateKey, before, after }) => [`${type} ${stateKey}`, before, after]),
    ).toEqual(
      keys
        .map((key) => [key, modelA.get(key), modelB.get(key)])
        .filter(([, before, after]) => before?.id !== after?.id),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

it("looks at few events to change or compare a large state whose keys came in order", () => {
  let reads = 0;
  const counted = (at) => ({
    id: `$${at}`,
    get pdu() {
      reads++;
      return { type: "t", state_key: String(at).padStart(6, "0") };
    },
  });
  const large = RoomState.of(Array.from({ length: 20_000 }, (_, at) => counted(at)));
  reads = 0;
  expect(large.changesTo(large.with(counted(20_000)).without("t", "010000"))).toHaveLength(2);
  expect(reads).toBeLessThan(500);
});
