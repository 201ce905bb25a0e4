import { describe, expect, it } from "vitest";
import { StoredHistory } from "../../../src/hub/federation/history.js";
import { BranchTips } from "../../../src/hub/federation/tips.js";
import { loadMatrixRoom } from "../../../src/hub/room/load.js";
import { extend } from "../../../src/matrix/room/room.js";
import { STORES } from "../../support/databases.js";
import { A, alice, bob, member, message, Network, uriOf } from "../../support/federation.js";

describe.each(STORES)("another server's backlog after a partition, on %s", (_, newDatabase) => {
  /** Listed users join and speak on a branch that lacks the hub's last event. */
  async function backlog(count) {
    const network = await Network.of(newDatabase);
    const room = await network.room({ [bob]: "speaker" });
    network.cut();
    const users = Array.from({ length: count }, (_, at) => `@u${at}:b.example`);
    await room.edit((update) => users.reduce((next, user) => next.add(uriOf(user), "speaker"), update));
    let theirs = await room.matrix(A);
    await room.edit((update) => update.metadata({ name: "Ours" }));
    const [events, states] = [[], []];
    for (const draft of users.flatMap((user) => [
      member(user, "join", { reason: "hi" }),
      message(user, "hi"),
    ])) {
      events.push(await room.forge(draft, { room: theirs }));
      theirs = extend(theirs, events.at(-1)).room;
      states.push(theirs.state);
    }
    const { db } = network.hub(A).context.store;
    const cold = async () => new StoredHistory(db, await loadMatrixRoom(db, room.id), new BranchTips());
    return { network, room, events, states, db, cold };
  }

  it("is stored as each event's own changes, from which its states can be read again", async () => {
    const { network, room, events, states, db, cold } = await backlog(110);
    for (let at = 0; at < events.length; at += 50) await room.push({ events: events.slice(at, at + 50) });

    const rows = await db.selectFrom("events").select("branch").where("branch", "is not", null).execute();
    const links = rows.map(({ branch }) => JSON.parse(branch));
    expect(links.flatMap(({ changes }) => changes)).toHaveLength(110);
    const messages = new Set(events.filter((_, at) => at % 2).map(({ id }) => id));
    expect(links.filter(({ parent }) => messages.has(parent))).toEqual([]);
    for (const at of [0, 1, 101, 218, 219])
      expect((await (await cold()).stateAfter(events[at].id)).changesTo(states[at])).toEqual([]);
    expect((await room.memberOn(A, "@u109:b.example")).membership).toBe("join");
    expect(await network.hub(A).verify(room.uri)).toMatchObject({ ok: true });
  });

  it("has an event in its redacted form, whether its state is remembered or read again", async () => {
    const { network, room, events, cold } = await backlog(2);
    await room.push({ events });
    await network.as(alice).redact(room.id, events[0].id);
    const { history } = await network.hub(A).federation.link.rooms.view(room.id);
    for (const one of [history, await cold()])
      expect((await one.stateAfter(events[3].id)).get("m.room.member", "@u0:b.example").pdu.content).toEqual({
        membership: "join",
      });
  });
});
