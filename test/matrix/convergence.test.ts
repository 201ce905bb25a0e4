import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { MemoryHistory, receiveEvents, restoreRoom } from "../../src/matrix/index.js";
import {
  alice,
  bob,
  carol,
  dave,
  forge,
  keySource,
  levels,
  membership,
  message,
  NOW,
  Server,
  state,
  stateIds,
  topic,
} from "./support.js";

const USERS = [alice, bob, carol, dave];
const user = fc.constantFrom(...USERS);
const actor = fc.constantFrom(alice, alice, bob, bob, carol, dave);
// Alice stays, so that she can join the branches at the end.
const other = fc.constantFrom(bob, carol, dave);

const drafts = (version) =>
  fc.oneof(
    fc
      .tuple(other, fc.constantFrom("join", "join", "leave", "knock"))
      .map(([who, to]) => membership(who, to)),
    fc
      .tuple(actor, fc.constantFrom("invite", "leave", "ban"), other)
      .map(([who, to, whom]) => membership(who, to, whom)),
    fc
      .tuple(actor, fc.dictionary(other, fc.constantFrom(0, 50, 75)))
      .map(([who, users]) => levels(version, who, users)),
    fc
      .tuple(actor, fc.constantFrom("public", "invite", "knock"))
      .map(([who, join_rule]) => state(who, "m.room.join_rules", { join_rule })),
    fc.tuple(actor, fc.nat(9)).map(([who, text]) => topic(who, String(text))),
    user.map((who) => message(who)),
  );

/** Each event follows some of the recent ones, rejected or not, and has a time that says nothing of its order. */
const plans = (version) =>
  fc.array(
    fc.record({
      draft: drafts(version),
      back: fc.array(fc.nat(4), { minLength: 1, maxLength: 2 }),
      time: fc.nat(5),
    }),
    { minLength: 8, maxLength: 20 },
  );

async function grow(version, plan) {
  const server = Server.withRoom(version);
  const ids = server.room.extremities.map(({ id }) => id);
  for (const { draft, back, time } of plan) {
    const parents = [...new Set(back.map((steps) => ids.at(-1 - (steps % ids.length))))];
    const fork = {
      ...server.room,
      state: server.history.stateAfter(parents[0]),
      extremities: parents.map((id) => ({ id, depth: ids.length })),
    };
    const event = forge(fork, draft, { origin_server_ts: NOW + time });
    await server.receive([event.pdu]);
    ids.push(event.id);
  }
  const followed = new Set(server.log.flatMap((pdu) => pdu.prev_events));
  const tips = [...new Set(ids)].filter((id) => !followed.has(id));
  const last = forge(server.room, message(alice), { prev_events: tips });
  await server.receive([last.pdu]);
  return { server, ids: [...ids, last.id] };
}

/** A store as a database would have it: JSON rows, a log of changes to the current state, and branches. */
class RowHistory extends MemoryHistory {
  changes = [];
  rows = new Map();
  current = new Map();

  record(step) {
    super.record(step);
    for (const { event, changes, branch } of step.events) {
      for (const { type, stateKey, before, after } of structuredClone(changes)) {
        this.changes.push({ type, stateKey, after: before });
        this.current.set(JSON.stringify([type, stateKey]), after);
      }
      this.rows.set(event.id, structuredClone({ position: this.changes.length, branch }));
    }
    const events = [...this.current.values()].filter(Boolean);
    this.room = events.length > 0 ? restoreRoom(events, structuredClone(step.room.extremities)) : step.room;
  }

  stateAfter(id) {
    const { position, branch } = this.rows.get(id);
    if (branch) return this.stateAfter(branch.parent).apply(branch.changes);
    return this.room.state.apply(this.changes.slice(position).reverse());
  }
}

const shuffled = (items, keys) =>
  items
    .map((item, at) => ({ item, key: keys[at] }))
    .sort((a, b) => a.key - b.key)
    .map(({ item }) => item);

function view(server, ids) {
  const isRejected = (id) => server.history.events([id])[0].status === "rejected";
  return {
    current: stateIds(server.room.state),
    events: ids.map((id) => [isRejected(id), stateIds(server.history.stateAfter(id))]),
  };
}

describe.each(["10", "11", "12"])("room version %s", (version) => {
  it("brings servers that receive one graph in different orders to one state", async () => {
    const seen = new Set();
    const order = fc.array(fc.noBias(fc.nat()), { minLength: 30, maxLength: 30 });
    const property = fc.asyncProperty(plans(version), order, order, async (plan, first, second) => {
      const { server, ids } = await grow(version, plan);
      const inOneBatch = server.blank();
      await inOneBatch.receive(shuffled(server.log, first));
      const restarting = server.blank(new RowHistory());
      for (const pdu of shuffled(server.log, second)) {
        await restarting.receive([pdu]);
        restarting.room = restarting.history.room;
      }
      expect(view(inOneBatch, ids)).toEqual(view(server, ids));
      expect(view(restarting, ids)).toEqual(view(server, ids));
      for (const { status } of server.history.events(ids)) seen.add(status);
    });
    await fc.assert(property, { seed: 3, numRuns: Number(process.env.FUZZ_RUNS ?? 25) });
    expect([...seen].sort()).toEqual(["accepted", "rejected", "soft_failed"]);
  });
});

it("takes a graph deeper than the stack in reverse order, and resolves a fork at its root", async () => {
  const origin = Server.withRoom("12");
  const rival = forge(origin.room, levels("12", bob, { [bob]: 50 }, { kick: 1 }));
  for (let at = 0; at < 12_000; at++) origin.send(levels("12", alice, {}, { kick: at }));
  const { room, history } = origin.blank();
  // Only the graph is on trial, and checking so many signatures would take seconds.
  const keys = () => [{ keyId: "ed25519:1", validUntil: Infinity, verify: () => true }];
  const step = await receiveEvents(room, [...origin.log.toReversed(), rival.pdu], {
    ...keySource,
    keys,
    history,
  });
  expect(step.events).toHaveLength(12_007);
  history.record(step);
  const carrier = forge(origin.room, message(alice), {
    prev_events: [rival.id, origin.room.extremities[0].id],
  });
  const merged = await receiveEvents(step.room, [carrier.pdu], { ...keySource, history });
  expect(merged.events[0].status).toBe("accepted");
  expect(stateIds(merged.room.state)).toEqual(stateIds(origin.room.state));
});
