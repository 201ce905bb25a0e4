import { once } from "node:events";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { trimBacklogs } from "../../src/hub/outbox/backlog.js";
import { keepUp } from "../../src/hub/upkeep.js";
import { failingQueues } from "../../src/store/backlog.js";
import { claim, enqueue, outboxSize } from "../../src/store/outbox.js";
import { STORES } from "../support/databases.js";
import { eventually, testHub } from "../support/hub.js";
import { utf8 } from "../support/mls.js";

const QUICK = { retryMs: 5, maxRetryMs: 40, batchMessages: 3 };
const put = (hub, destination, lane, texts, kind = "provider") =>
  hub.context.store.write((transaction) =>
    enqueue(
      transaction,
      [...texts].map((text) => ({ kind, destination, lane, payload: utf8(text) })),
    ),
  );
const waiting = (hub) => outboxSize(hub.context.store.db);

describe.each(STORES)("the outbox on %s", (_, newDatabase) => {
  test("two hubs deliver each queue in order through failures, and a retry has the same bytes", async () => {
    const database = await newDatabase();
    const tries = { one: [], two: [] };
    async function notify({ room, body }) {
      if (tries[room].push(String(body)) % 2 === 1) throw new Error("down");
    }
    const hubs = [0, 1].map(() => testHub(database, { transport: { notify }, limits: QUICK }));
    for (const [at, letter] of [..."abcdefghij"].entries())
      for (const room of ["one", "two"]) await put(await hubs[at % 2], "b.example", room, letter);
    await eventually(async () => waiting(await hubs[0])).toBe(0);
    for (const bodies of Object.values(tries)) {
      const [failed, delivered] = [0, 1].map((parity) => bodies.filter((_, at) => at % 2 === parity));
      expect([failed, delivered.join("")]).toEqual([delivered, "abcdefghij"]);
    }
  });

  test("a dead provider holds up no other, and a room that is refused no other room", async () => {
    const got = [];
    let hanging = 0;
    async function notify({ provider, room, body }) {
      if (provider === "dead.example") await new Promise(() => hanging++);
      if (room === "refused") throw new Error("no");
      got.push(String(body));
    }
    const hub = await testHub(await newDatabase(), {
      transport: { notify },
      limits: { ...QUICK, parallelDeliveries: 2, deliveryMs: 600_000 },
    });
    for (const room of "12345") await put(hub, "dead.example", room, "x");
    await put(hub, "b.example", "refused", "y");
    await put(hub, "b.example", "1", "abcd");
    await eventually(() => [got, hanging]).toEqual([["abc", "d"], 2]);
    await eventually(() => waiting(hub)).toBe(6);
  });

  test("the wait doubles up to its limit, a delivery times out, and a provider may ask for longer", async () => {
    const failures = [];
    async function notify() {
      if (failures.length === 0) await new Promise(() => undefined);
      throw Object.assign(new Error("busy"), failures.length === 5 && { retryAfterMs: 3_600_000 });
    }
    const onError = (error, { waitMs }) => failures.push({ message: error.message, waitMs });
    const limits = { retryMs: 8, maxRetryMs: 64, deliveryMs: 500 };
    await put(
      await testHub(await newDatabase(), { transport: { notify }, limits, onError }),
      "b.example",
      "1",
      "a",
    );
    await eventually(() => failures.length).toBe(6);
    expect(failures[0].message).toBe("no answer in 500 ms");
    expect(failures.map(({ waitMs }) => 2 ** Math.floor(Math.log2(waitMs))).slice(0, 5)).toEqual([
      8, 16, 32, 64, 64,
    ]);
    expect(failures[5].waitMs).toBe(3_600_000);
  });

  test("a provider that is down keeps its newest entries and its quiet rooms, and the loss is reported", async () => {
    const [got, reports] = [{}, []];
    let isUp = false;
    async function notify({ provider, room, body, signal }) {
      if (provider === "slow.example") await once(signal, "abort");
      if (!isUp) throw new Error("down");
      got[room] = `${got[room] ?? ""}${body}`;
    }
    const onError = ({ code }, context) => code && reports.push({ code, ...context });
    const limits = { ...QUICK, deliveryMs: 600_000, downFailures: 2, backlogBytes: 8 };
    const hub = await testHub(await newDatabase(), { transport: { notify }, limits, onError });
    await put(hub, "slow.example", "any", "x".repeat(20));
    await put(hub, "b.example", "quiet", "12345");
    await put(hub, "b.example", "busy", "abcdefg");
    await eventually(() => failingQueues(hub.context.store.db, 2)).toBe(2);
    await keepUp(hub.context, hub.dispatcher);
    expect(reports.splice(0)).toMatchObject([{ code: "backlog", destination: "b.example" }]);

    await put(hub, "b.example", "busy", `${"-".repeat(1200)}uvwxyz`);
    await Promise.all([hub.dispatcher.trim(), hub.dispatcher.trim()]);
    expect(reports.filter(({ code }) => code === "undelivered")).toMatchObject(
      [1000, 204].map((entries) => ({ destination: "b.example", lane: "busy", entries })),
    );
    expect(hub.dispatcher.counts).toMatchObject({ undelivered: 1204, largestBacklog: 8 });
    isUp = true;
    await eventually(() => got).toEqual({ quiet: "12345", busy: "abcuvwxyz" });
    await eventually(() => waiting(hub)).toBe(20);
  });

  test("a hub that starts trimming while another is at it gives up no more than the excess", async () => {
    const database = await newDatabase();
    const transport = { notify: () => Promise.reject(new Error("down")) };
    const limits = { ...QUICK, downFailures: 1, backlogBytes: 2600 };
    const options = { transport, limits, onError: () => undefined };
    const [hub, other] = [await testHub(database, options), await testHub(database, options)];
    await put(hub, "b.example", "1", "x".repeat(3003));
    await put(hub, "b.example", "2", "x".repeat(2503));
    await eventually(() => failingQueues(hub.context.store.db, 1)).toBe(2);
    const { store } = hub.context;
    async function write(work) {
      const result = await store.write(work);
      await other.dispatcher.trim();
      return result;
    }
    await trimBacklogs({ ...hub.context, store: { db: store.db, write } }, () => undefined);
    expect(await waiting(hub)).toBe(2606);
  });

  test("nothing is given up if a queue's recovery has meanwhile brought the rest within the limit", async () => {
    let isUp = false;
    async function notify({ room }) {
      if (room === "1" || !isUp) throw new Error("down");
    }
    const limits = { ...QUICK, downFailures: 1, backlogBytes: 6 };
    const hub = await testHub(await newDatabase(), { transport: { notify }, limits });
    await put(hub, "b.example", "1", "abcdefgh");
    await put(hub, "b.example", "2", "abcdefg");
    const { store } = hub.context;
    await eventually(() => failingQueues(store.db, 1)).toBe(2);
    async function write(work) {
      isUp = true;
      await eventually(() => failingQueues(store.db, 1)).toBe(1);
      return store.write(work);
    }
    const giveUp = vi.fn();
    await trimBacklogs({ ...hub.context, store: { db: store.db, write } }, giveUp);
    expect(giveUp).not.toHaveBeenCalled();
  });

  test("without a listener, a loss is a warning of the process", async () => {
    const warn = vi.spyOn(process, "emitWarning").mockReturnValue();
    onTestFinished(() => warn.mockRestore());
    const transport = { notify: () => Promise.reject(new Error("down")) };
    const limits = { ...QUICK, downFailures: 1, backlogBytes: 1 };
    const hub = await testHub(await newDatabase(), { transport, limits });
    await put(hub, "b.example", "1", "abcdef");
    await eventually(() => failingQueues(hub.context.store.db, 1)).toBe(1);
    await hub.dispatcher.trim();
    expect(warn.mock.calls).toMatchObject([[{ code: "undelivered" }]]);
  });

  test("what a hub was sending when it closed or died, the next one sends", async () => {
    const database = await newDatabase();
    const signals = [];
    const stuck = { notify: ({ signal }) => new Promise(() => signals.push(signal)) };
    const first = await testHub(database, { transport: stuck, limits: { deliveryMs: 600_000 } });
    await put(first, "b.example", "1", "ab");
    await put(first, "service", "", "cde", "other");
    const held = await first.context.store.write((transaction) =>
      claim(
        transaction,
        { kind: "other", destination: "service" },
        { now: 0, until: Date.now() + 300, limits: { entries: 9, bytes: 2 } },
      ),
    );
    await eventually(() => signals.length).toBe(1);
    await first.close();
    expect(signals[0].aborted).toBe(true);

    const [bodies, batches] = [[], []];
    const second = await testHub(database, {
      transport: { notify: async ({ body }) => void bodies.push(String(body)) },
    });
    second.dispatcher.add("other", async ({ id, payloads }) => void batches.push([id, payloads.join("")]));
    await eventually(() => waiting(second)).toBe(0);
    expect([bodies, batches]).toEqual([
      ["ab"],
      [
        [held.batch_end, "cd"],
        [held.batch_end + 1, "e"],
      ],
    ]);
  });
});
