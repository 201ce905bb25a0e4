import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import {
  A,
  adjust,
  alice,
  B,
  bea,
  bob,
  C,
  carol,
  message,
  Network,
  uriOf,
} from "../../support/federation.js";

function seeded(seed) {
  let count = 0;
  return () => createHash("sha256").update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
}

/** A refusal, or an answer that the link lost, is part of the game. */
const attempt = (work) => work.catch((error) => void expect([403, 404, 502]).toContain(error.status));

const SEEDS = Array.from(
  { length: Number(process.env.FUZZ_RUNS ?? 2) },
  (_, at) => at + Number(process.env.FUZZ_SEED ?? 1),
);

describe.each(STORES)("hubs with a faulty link, on %s", (_, newDatabase) => {
  it.each(SEEDS)("converge through drops, delays, repeats and partitions (seed %i)", async (seed) => {
    const random = seeded(seed);
    const pick = (list) => list[Math.floor(random() * list.length)];
    const network = await Network.of(newDatabase, seed % 2 ? [A, B] : [A, B, C]);
    const steady = seed % 2 ? [bob] : [bob, carol];
    const members = Object.fromEntries([...steady, bea].map((user) => [user, "speaker"]));
    const roles = adjust("speaker", [], ["canSendLink", "canChangeOwnName"]);
    const room = await network.room(members, { roles, version: pick(["10", "11", "12"]) });
    await network.as(alice).sync();
    const [said, pings] = [[], []];
    const moves = [
      ...[alice, ...steady].flatMap((user) =>
        Array(2).fill((n) => room.say(user, `${n}`).then(() => said.push(`${n}`))),
      ),
      (n) => room.say(pick(steady), `https://example.org/${n}`),
      (n) => attempt(room.say(bea, `bea ${n}`)),
      (n) =>
        network.as(pick([bea, ...steady])).setProfileField("displayname", { displayname: `forbidden ${n}` }),
      (n) => room.edit((update) => update.metadata({ name: `name ${n}` })),
      (n) => (
        pings.push(n),
        network.as(bob).sendToDevice("org.example.ping", { messages: { [alice]: { "*": { n } } } })
      ),
      () =>
        attempt(
          network.as(alice)[pick(["kick", "ban", "unban", "invite", "invite"])](room.id, { user_id: bea }),
        ),
      () => attempt(network.as(bea)[pick(["join", "join", "leave"])](room.id)),
    ];
    for (let phase = 0; phase < 4; phase++) {
      const mend = network.degrade(seeded(`${seed} ${phase}`));
      if (phase % 2) network.cut();
      for (let step = 0; step < 15; step++) await pick(moves)(phase * 100 + step).then(() => sleep(3));
      await mend();
    }
    await network.quiet();
    // Soft failure depends on the order of arrival, so states agree once an event follows every branch.
    for (const user of [...steady, alice]) await room.say(user, "end").then(() => network.quiet());

    const state = await room.stateOn(A);
    for (const server of network.hubs.keys()) expect(await room.stateOn(server)).toEqual(state);
    for (const user of [alice, ...steady])
      expect((await room.heardBy(user)).filter((body) => /^\d+$/.test(body)).sort()).toEqual(said.toSorted());
    expect((await room.heardBy(alice)).join()).not.toContain("https:");
    const { membership } = await room.memberOn(A, bea);
    const { policy } = await network.hub(A).room(room.uri);
    expect([membership !== "leave", membership === "ban"]).toEqual([
      await room.isListed(bea),
      policy.isBanned(uriOf(bea)),
    ]);
    for (const user of steady) expect((await room.memberOn(A, user)).displayname).toBeUndefined();
    expect((await network.as(alice).sync()).to_device?.events.map(({ content }) => content.n) ?? []).toEqual(
      pings,
    );
    expect(await network.hub(A).verify(room.uri)).toMatchObject({ ok: true });
  });

  it("holds a ban that was made during a partition", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room({ [bob]: "speaker", [bea]: "speaker" });
    network.cut();
    await room.edit((update) => update.ban(uriOf(bea)));
    await network.as(bea).setProfileField("displayname", { displayname: "Still here" });
    await room.say(bea, "banned, and unaware");
    await room.say(bob, "following her");
    network.heal();
    await network.quiet();
    expect(await room.heardBy(alice)).toEqual(["following her"]);
    expect((await room.memberOn(B, bea)).membership).toBe("ban");
    expect(await room.stateOn(B)).toEqual(await room.stateOn(A));
  });

  it("fetches from the sender, page by page, what a third server could not deliver", async () => {
    const network = await Network.of(newDatabase, [A, B, C], { limits: { pageEvents: 4 } });
    const room = await network.room({ [bob]: "speaker", [carol]: "speaker" });
    network.cut(({ origin, destination }) => origin === C && destination === A);
    const said = Array.from({ length: 11 }, (_, n) => `${n}`);
    for (const body of said) await room.say(carol, body);
    await expect.poll(() => room.heardBy(bob), { timeout: 60_000 }).toEqual(said);
    await room.say(bob, "last");
    await network.quiet([B, A]);
    expect(await room.heardBy(alice)).toEqual([...said, "last"]);
  });

  it("never takes another server's word for the state of its own room", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room({ [bob]: "speaker" });
    const withheld = await room.forge(message(bob, "withheld"));
    await room.push({ events: [await room.forge(message(bob, "orphan"), { parents: [withheld] })] });
    await expect.poll(() => network.errors.length, { timeout: 60_000 }).toBeGreaterThan(1);
    const asked = network.calls.filter(({ origin }) => origin === A).map(({ request }) => request.endpoint);
    expect(new Set(asked)).toEqual(new Set(["invite", "send", "get_missing_events"]));
    await room.push({ events: [withheld] });
    expect(await room.heardBy(alice)).toEqual(["withheld", "orphan"]);
  });

  it("joins more branches than an event can follow", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room({ [bob]: "speaker" });
    const events = await Promise.all(Array.from({ length: 25 }, (_, n) => room.forge(message(bob, `${n}`))));
    await room.push({ events });
    await room.say(alice, "after all of them");
    expect(await room.heardBy(alice)).toHaveLength(26);
    expect((await room.matrix(A)).extremities).toHaveLength(1);
  });

  it("delivers after both hubs have restarted", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room({ [bob]: "speaker" });
    network.cut();
    await Promise.all([room.say(alice, "from a"), room.say(bob, "from b")]);
    for (const [name, hub] of [...network.hubs])
      await hub.close().then(() => network.open(name, hub.database));
    network.heal();
    await network.quiet();
    for (const user of [alice, bob]) expect((await room.heardBy(user)).sort()).toEqual(["from a", "from b"]);
  });

  it("loses nothing when two processes write to another server's room", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room({ [bob]: "speaker" });
    const twins = [network.hub(B), await network.open(B, network.hub(B).database)];
    const said = Array.from({ length: 12 }, (_, n) => `${n + 10}`);
    const send = (body, at) =>
      twins[at % 2]
        .client({ userId: bob, deviceId: "D" })
        .send(room.id, "m.room.message", { msgtype: "m.text", body });
    await Promise.all(said.map(send));
    await network.quiet();
    expect((await room.heardBy(alice)).sort()).toEqual(said);
    expect((await room.matrix(B)).extremities).toHaveLength(1);
  });
});
