import { describe, expect, it, vi } from "vitest";
import { mergeExtremities } from "../../src/matrix/index.js";
import {
  alice,
  authorFor,
  bob,
  forge,
  levels,
  membership,
  message,
  NOW,
  Server,
  stateIds,
  topic,
} from "./support.js";

describe.each(["11", "12"])("an open fork in room version %s", (version) => {
  /** After which events of another server's branch ours is merged, though that server follows no merge. */
  async function mergesAmong(draftAt, { ours = topic(alice, "ours"), depthAt = undefined } = {}) {
    const server = Server.withRoom(version);
    const remote = await server.replica();
    server.send(ours);
    const mergedAt = [];
    for (let at = 1; at <= 210; at++) {
      const { pdu } = forge(remote.room, draftAt(at), {
        origin_server_ts: NOW + at,
        ...(depthAt && { depth: depthAt(at) }),
      });
      for (const each of [remote, server]) await each.receive([pdu]);
      const before = server.room.state;
      const context = { ...authorFor(alice), history: server.history };
      if (server.keep(await mergeExtremities(server.room, alice, context)).events.length > 0)
        mergedAt.push(at);
      expect(server.room.state).toBe(before);
    }
    await remote.receive(server.log);
    expect(stateIds(remote.room.state)).toEqual(stateIds(server.room.state));
    return mergedAt;
  }

  it("is merged whenever our branch is 100 places behind", async () => {
    expect(await mergesAmong((at) => membership(`@u${at}:b.test`, "join"))).toEqual([101, 202]);
  });

  it.each([
    ["rises by one", undefined],
    ["stays below ours", () => 1],
    ["leaps", (at) => 1000 * at],
  ])(
    "is merged whenever our branch is 100 changes of one member behind, if their depth %s",
    async (_, depthAt) => {
      const rename = (at) => membership(bob, "join", bob, { displayname: `Bob ${at}` });
      expect(await mergesAmong(rename, { depthAt })).toEqual([101, 202]);
    },
  );

  it("is left open while only messages differ", async () => {
    expect(await mergesAmong(() => message(bob), { ours: message(alice) })).toEqual([]);
  });

  /** How many events each of two forks reads, in a room with this many members and earlier power levels. */
  async function readsOfForks(size) {
    const server = Server.withRoom(version);
    const admit = (user) =>
      [membership(alice, "invite", user), membership(user, "join")].map((one) => server.send(one));
    for (let at = 0; at < size; at++) {
      server.send(levels(version, alice, {}, { kick: at % 100 }));
      admit(`@u${at}:a.test`);
    }
    const reads = [];
    for (const at of [0, 1]) {
      const leave = forge(server.room, membership(`@u${at}:a.test`, "leave"), { origin_server_ts: NOW + 1 });
      admit(`@new${at}:a.test`);
      const events = vi.spyOn(server.history, "events");
      await server.receive([leave.pdu]);
      reads.push(events.mock.calls.flat(2).length);
      events.mockRestore();
      expect(server.room.state.get("m.room.member", `@u${at}:a.test`).id).toBe(leave.id);
    }
    return reads;
  }

  it("reads the room's auth chains for the first fork, and not for the next", async () => {
    const [small, large] = [await readsOfForks(20), await readsOfForks(200)];
    expect(large[0]).toBeGreaterThan(200);
    expect(large[1]).toBe(small[1]);
  });
});
