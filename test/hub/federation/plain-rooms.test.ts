import { describe, expect, it } from "vitest";
import { appendEvents, createRoom } from "../../../src/matrix/index.js";
import { writeEvents } from "../../../src/store/write-events.js";
import { STORES } from "../../support/databases.js";
import { A, alice, B, bob, C, carol, keyOf, Network, roomIn } from "../../support/federation.js";

describe.each(STORES)("a Matrix room that no hub made, on %s", (_, newDatabase) => {
  it("is joined through any server that is in it, and goes by the rules alone", async () => {
    const network = await Network.of(newDatabase, [A, B, C]);
    const author = { key: keyOf(C), now: Date.now() };
    const created = createRoom({ creator: carol }, author);
    const state = (type, content) => ({ type, state_key: "", sender: carol, content });
    const settings = [
      state("m.room.power_levels", { users: { [bob]: 50 } }),
      state("m.room.join_rules", { join_rule: "invite" }),
    ];
    const { room: matrix, events } = appendEvents(created.room, settings, author);
    const batch = { uri: null, room: matrix, events: [...created.events, ...events] };
    await network.hub(C).context.store.write((transaction) => writeEvents(transaction, batch));
    const room = roomIn(network, matrix.id);

    await expect(network.as(bob).join(room.id, {}, [A, C])).rejects.toMatchObject({ errcode: "M_FORBIDDEN" });
    await network.as(carol).invite(room.id, { user_id: bob });
    await network.quiet();
    await network.as(bob).join(room.id);
    await network.as(bob).invite(room.id, { user_id: alice });
    await network.quiet();
    await network.as(alice).join(room.id);
    await network.as(bob).setState(room.id, "m.room.name", "", { name: "Tea" });
    await room.say(alice, "hello");
    await network.quiet();
    expect(await room.heardBy(carol)).toEqual(["hello"]);

    await expect(network.as(alice).ban(room.id, { user_id: bob })).rejects.toMatchObject({
      errcode: "M_FORBIDDEN",
    });
    await network.as(bob).ban(room.id, { user_id: alice });
    await expect(network.as(bob).kick(room.id, { user_id: alice })).rejects.toThrow("is banned");
    await network.quiet();
    expect((await room.memberOn(A, alice)).membership).toBe("ban");
    for (const server of [A, B]) expect(await room.stateOn(server)).toEqual(await room.stateOn(C));
  });
});
