import fc from "fast-check";
import { expect, it } from "vitest";
import { PowerLevels } from "../../src/matrix/auth/levels.js";
import { authIdsOf, lookupIn, selectAuthEvents } from "../../src/matrix/auth/selection.js";
import { authorizeInState, resolveState, RoomState } from "../../src/matrix/index.js";
import { Numbering } from "../../src/matrix/resolution/numbering.js";
import { alice, bob, levels, membership, Server, state, stateIds, topic } from "./support.js";

/** Resolution as it is written, over whole states, with lists and no shortcut. */
function byDefinition(version, states, byId) {
  const authOf = ({ pdu }) => authIdsOf(version, pdu).map((id) => byId.get(id));
  const chainOf = (events, within) => {
    const chain = new Set(events);
    for (const event of chain)
      for (const cited of authOf(event)) if (!within || within.has(cited)) chain.add(cited);
    return [...chain];
  };
  const uneven = (lists) => lists.flat().filter((event) => !lists.every((list) => list.includes(event)));
  const sets = states.map((each) => each.events());
  const conflicted = uneven(sets);
  const unconflicted = sets[0].filter((event) => !conflicted.includes(event));
  const isLatest = version.stateResolution === "2.1";
  const subgraph = chainOf(conflicted).filter((event) =>
    chainOf([event]).some((one) => conflicted.includes(one)),
  );
  const full = new Set([
    ...conflicted,
    ...uneven(sets.map((set) => chainOf(set))),
    ...(isLatest ? subgraph : []),
  ]);

  let partial = RoomState.of(isLatest ? [] : unconflicted);
  const replay = (event) => {
    const get = (type, key) => partial.get(type, key) ?? lookupIn(authOf(event)).get(type, key);
    if (!authorizeInState(version, event.pdu, { get })) partial = partial.with(event);
  };
  const by = (rank) => (a, b) =>
    rank(b) - rank(a) ||
    a.pdu.origin_server_ts - b.pdu.origin_server_ts ||
    Buffer.compare(Buffer.from(a.id), Buffer.from(b.id));

  const isPower = ({ pdu }) =>
    ["m.room.power_levels", "m.room.join_rules", "m.room.create"].includes(pdu.type) ||
    (["leave", "ban"].includes(pdu.content.membership) && pdu.sender !== pdu.state_key);
  const power = chainOf([...full].filter(isPower), full);
  const level = (event) => new PowerLevels(version, lookupIn(authOf(event))).ofUser(event.pdu.sender);
  for (const left = new Set(power); left.size > 0;) {
    const [next] = [...left]
      .filter((event) => !authOf(event).some((cited) => left.has(cited)))
      .sort(by(level));
    left.delete(next);
    replay(next);
  }

  const levelsFrom = (event) =>
    event ? [event, ...levelsFrom(lookupIn(authOf(event)).get("m.room.power_levels"))] : [];
  const mainline = levelsFrom(partial.get("m.room.power_levels"));
  const position = (event) => {
    const met = levelsFrom(event)
      .slice(1)
      .find((one) => mainline.includes(one));
    return met ? mainline.indexOf(met) : Infinity;
  };
  [...full]
    .filter((event) => !power.includes(event))
    .sort(by(position))
    .forEach(replay);
  return RoomState.of([...partial.events(), ...unconflicted]);
}

const others = fc.oneof(
  fc.constant(bob),
  fc.nat(40).map((at) => `@u${at}:b.test`),
);
const actors = fc.oneof(fc.constantFrom(alice, bob), others);
const drafts = (version) =>
  fc.oneof(
    {
      weight: 4,
      arbitrary: fc
        .tuple(others, fc.constantFrom("join", "join", "leave"))
        .map((move) => membership(...move)),
    },
    {
      weight: 2,
      arbitrary: fc
        .tuple(actors, fc.constantFrom("invite", "leave", "ban"), others)
        .map((move) => membership(...move)),
    },
    fc
      .tuple(actors, fc.dictionary(others, fc.constantFrom(0, 50, 75)))
      .map(([who, users]) => levels(version, who, users)),
    fc
      .constantFrom("public", "public", "invite")
      .map((join_rule) => state(alice, "m.room.join_rules", { join_rule })),
    actors.map((who) => topic(who, "")),
  );
/** IDs often start alike, also beyond ASCII, where the order of code points is not that of UTF-16. */
const idStarts = fc.string({ unit: fc.constantFrom("a", "B", "\x7f", "é", "\uffff", "😀"), maxLength: 4 });

it.each(["10", "12"])("resolves random branches of room version %s as the definitions do", (id) => {
  const { room } = Server.withRoom(id);
  const { version } = room;
  const steps = fc.array(
    fc.noBias(
      fc.record({
        draft: drafts(id),
        branch: fc.nat(3),
        copied: fc.nat(60),
        time: fc.nat(2),
        start: idStarts,
      }),
    ),
    { maxLength: 300, size: "max" },
  );
  const property = fc.property(steps, fc.integer({ min: 2, max: 4 }), (plan, count) => {
    const byId = new Map(room.state.events().map((event) => [event.id, event]));
    const states = Array(count).fill(room.state);
    for (const [at, { draft, branch, copied, time, start }] of plan.entries()) {
      const before = states[copied] ?? states[branch % count];
      const auth_events = selectAuthEvents(version, draft, before);
      const pdu = { ...draft, room_id: room.id, origin_server_ts: time, auth_events, prev_events: [] };
      if (authorizeInState(version, pdu, before)) continue;
      const event = { id: `$${start}${at}`, pdu };
      byId.set(event.id, event);
      states[branch % count] = before.with(event);
    }
    expect(stateIds(resolveState(version, states, (id) => byId.get(id)))).toEqual(
      stateIds(byDefinition(version, states, byId)),
    );
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 60) });
});

it("keeps the number of each ID as the table grows, also where two hashes are the same", () => {
  // Among this many, some ten pairs share a 32-bit hash.
  const ids = Array.from({ length: 300_000 }, (_, at) => `$${at}`);
  const numbering = new Numbering(0);
  const wrong = [...ids, ...ids].filter((id, at) => numbering.numberOf(id) !== (at % ids.length) + 1);
  expect(wrong).toEqual([]);
});
