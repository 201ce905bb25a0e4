import { describe, expect, it } from "vitest";
import { mergeExtremities } from "../../src/matrix/index.js";
import { alice, authorFor, membership, NOW, Server, stateIds, topic } from "./support.js";

describe.each(["11", "12"])("an open fork in room version %s", (version) => {
  it("is merged whenever our branch is 100 places behind, though the other server follows no merge", async () => {
    const server = Server.withRoom(version);
    const remote = await server.replica();
    server.send(topic(alice, "ours"));
    const mergedAt = [];
    for (let at = 1; at <= 210; at++) {
      await server.receive([remote.send(membership(`@u${at}:b.test`, "join"), NOW + 1).pdu]);
      const before = server.room.state;
      const context = { ...authorFor(alice), history: server.history };
      if (server.keep(await mergeExtremities(server.room, alice, context)).events.length > 0)
        mergedAt.push(at);
      expect(server.room.state).toBe(before);
    }
    expect(mergedAt).toEqual([101, 202]);
    await remote.receive(server.log);
    expect(stateIds(remote.room.state)).toEqual(stateIds(server.room.state));
  });
});
