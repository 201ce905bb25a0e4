import { describe, expect, test } from "vitest";
import { Sight } from "../../src/hub/client/read/sight.js";
import { matrixIdOf, submitMessageRequest, updateRequest } from "../../src/hub/index.js";
import { createRoom, roomFromJson, roomToJson } from "../../src/index.js";
import { basicCredentials, MlsMessage, requestGroupInfo } from "../../src/mls/index.js";
import { eventOf } from "../../src/store/read-events.js";
import { STORES } from "../support/databases.js";
import { from, HostedGroup, refused, succeeded, threeProviders } from "../support/hub-mls.js";
import { edit, SERVER, testHub, usersOf } from "../support/hub.js";
import { ALICE, BOB, CATHY, DAVE, NOW, ROOM, text, utf8 } from "../support/mls.js";

describe.each(STORES)("MLS rooms on %s", (_, newDatabase) => {
  test("one commit wins an epoch, and a repeat of it gets the same answer", async () => {
    let time = Date.UTC(2027, 0, 1);
    const { room, group, hub, alice, bob } = await threeProviders(await newDatabase(), { now: () => time++ });
    const rivals = [await group.prepareCommit(alice), await group.prepareCommit(bob)];
    const send = (one) => hub.update(ROOM, updateRequest(one), from(one.device));
    const [won, lost] = await Promise.all(rivals.map(send));
    succeeded(won);
    expect(lost).toMatchObject({ responseCode: "wrongEpoch", currentEpoch: 3n });
    expect(await send(rivals[0])).toEqual(won);
    expect(await room.summary()).toEqual(["a.example commit", "b.example commit", "c.example commit"]);
    await expect(edit(hub, ROOM, ALICE, (update) => update.ban(BOB))).rejects.toMatchObject({
      code: "wrong_kind",
    });
  });

  test("a commit is refused unless all that comes with it fits", async () => {
    const { room, group, hub, alice } = await threeProviders(await newDatabase());
    const listing = group.edit(alice, (update) => update.add(DAVE, "ordinary_user"));
    const commit = await group.prepareCommit(alice, listing, { newcomers: [await group.device(DAVE)] });
    const other = await group.prepareCommit(alice);
    expect(await room.send({ ...commit, groupInfo: other.groupInfo })).toEqual(refused(/GroupInfo/));
    expect(await room.send({ ...commit, welcome: undefined })).toEqual(refused(/Welcome/));
    expect(await hub.update(ROOM, updateRequest(commit), { provider: "b.example" })).toEqual(
      refused(/does not speak for/),
    );
    await expect(hub.update(ROOM, updateRequest(commit).subarray(1), from(alice))).rejects.toMatchObject({
      name: "DecodeError",
    });
    const withTree = ({ view }) =>
      Buffer.concat([updateRequest(commit).subarray(0, -1), Buffer.of(1), view.tree()]);
    expect(await hub.update(ROOM, withTree(other.member), from(alice))).toEqual(refused(/ratchet tree/));
    expect(await room.summary()).toEqual([]);
    succeeded(await hub.update(ROOM, withTree(commit.member), from(alice)));
    expect(await room.summary()).toEqual([
      "a.example commit",
      "b.example commit",
      "b.example welcome",
      "c.example commit",
    ]);
  });

  test("a user whose ban is pending can only remove its own clients, also after a restart", async () => {
    const database = await newDatabase();
    const { room, group, alice, bob, cathy } = await threeProviders(database);
    const escape = await group.prepareCommit(bob);
    succeeded(
      await room.propose(
        alice,
        group.edit(alice, (update) => update.ban(BOB)),
      ),
    );
    expect(await room.summary()).toEqual(["a.example proposal", "b.example proposal", "c.example proposal"]);
    room.hub = await testHub(database, { mls: group.settings, now: () => group.now });

    expect(await room.send(escape)).toEqual(refused(/is being removed/));
    expect(await room.send(await group.prepareJoin(await group.device(BOB)))).toEqual(
      refused(/is being removed/),
    );
    expect(await room.propose(bob, [{ type: "update" }])).toEqual(refused(/is being removed/));
    expect(await room.propose(bob, [{ type: "remove", leaf: cathy.member.leaf }])).toEqual(
      refused(/is being removed/),
    );
    expect((await room.say(bob)).statusCode).toBe("notAllowed");
    const asking = await requestGroupInfo(bob.signer, { roomId: ROOM });
    expect(
      (await asking.open(await room.hub.groupInfo(ROOM, asking.request, from(bob)))).error.message,
    ).toMatch(/notAuthorized/);
    expect((await room.say(cathy)).statusCode).toBe("accepted");
    expect(await room.summary()).toEqual(["a.example application", "c.example application"]);
    succeeded(await room.propose(bob, [{ type: "self_remove" }]));

    expect(await room.commit(cathy, [], { references: [] })).toEqual(
      refused(/leaves out 2 pending proposals/),
    );
    expect(await room.send(await group.prepareJoin(await group.device(CATHY)))).toEqual(
      refused(/a member must commit first/),
    );
    succeeded(await room.commit(cathy));
    expect(await room.summary()).toContain("b.example commit");
    expect((await room.hub.room(ROOM)).policy.isBanned(BOB)).toBe(true);
    expect(await room.hub.verify(ROOM)).toEqual({ ok: true, revisions: 6 });
  });

  test("no proposals are taken that could not be committed together", async () => {
    const { room, group, alice, bob, cathy } = await threeProviders(await newDatabase());
    const rename = (device, name) => group.edit(device, (update) => update.metadata({ name }));
    const leave = (device) => group.edit(device, (update) => update.remove(device.user));
    expect(
      await room.propose(
        bob,
        group.edit(bob, (update) => update.ban(ALICE)),
      ),
    ).toEqual(refused(/canBan/));
    expect(await room.propose(bob, leave(bob).slice(0, 1))).toEqual(refused(/client/));
    succeeded(await room.propose(alice, rename(alice, "Tea")));
    expect(await room.propose(alice, rename(alice, "Coffee"))).toEqual(refused(/room_metadata/));
    const reinit = await room.propose(alice, [
      { type: "reinit", groupId: utf8("next"), cipherSuite: 1, extensions: [] },
    ]);
    expect(reinit).toMatchObject({
      responseCode: "invalidProposal",
      invalidProposals: [expect.any(Uint8Array)],
    });
    succeeded(await room.propose(bob, leave(bob)));
    succeeded(await room.propose(cathy, leave(cathy)));
    expect((await room.propose(alice, [{ type: "self_remove" }])).errorDescription).toMatch(/no member/);
    succeeded(await room.commit(alice));
    expect(await usersOf(room.hub)).toEqual([ALICE]);
  });

  test("proposals that the members cannot use hold nothing up", async () => {
    const revoked = new Set();
    const mls = { authenticate: basicCredentials((user) => !revoked.has(text(user))) };
    const database = await newDatabase();
    const { room, group, alice, bob, cathy } = await threeProviders(database, { mls });
    succeeded(await room.propose(bob, [{ type: "psk", id: utf8("known to nobody") }]));
    succeeded(await room.commit(alice, [], { references: [] }));

    // Only a member can tell that a membership tag is wrong.
    const { message } = await group.prepareProposal(
      bob,
      group.edit(bob, (update) => update.add(DAVE, "ordinary_user"))[0],
    );
    message[message.length - 1] ^= 1;
    succeeded(await room.hub.update(ROOM, updateRequest([message]), from(bob)));
    expect(await room.commit(alice)).toEqual(refused(/leaves out 1 pending proposal/));
    succeeded(
      await room.commit(
        alice,
        group.edit(alice, (update) => update.ban(BOB)),
      ),
    );

    succeeded(await room.propose(cathy, [{ type: "update" }]));
    revoked.add(CATHY);
    succeeded(await room.commit(alice, [], { references: [] }));
    const restarted = await testHub(database, { mls });
    expect((await restarted.room(ROOM)).group.save()).toEqual(group.view.save());
    expect((await restarted.verify(ROOM)).ok).toBe(true);
  });

  test("a user whose ban was spoiled and left out hears again, also on a hub that came later", async () => {
    const revoked = new Set();
    const mls = { authenticate: basicCredentials((user) => !revoked.has(text(user))) };
    const database = await newDatabase();
    const { room, group, hub, alice, cathy } = await threeProviders(database, { mls });
    const isListening = async () =>
      (await Sight.of(hub.context.store.db, (await hub.room(ROOM)).matrixRoomId, matrixIdOf(BOB, SERVER)))
        .isListening;
    succeeded(await room.propose(cathy, [{ type: "update" }]));
    revoked.add(CATHY);
    // The hub does not ask again about Cathy's credential for this.
    const ban = group.edit(alice, (update) => update.ban(BOB));
    succeeded(await room.propose(alice, ban));
    expect(await isListening()).toBe(false);
    room.hub = await testHub(database, { mls, now: () => NOW });
    succeeded(await room.commit(alice, [], { references: [] }));
    expect(await isListening()).toBe(true);
  });

  test("messages need the right role and epoch, and reach only providers that may receive", async () => {
    const json = roomToJson(createRoom({ uri: ROOM, owner: ALICE }));
    const ordinary = json.components.roles_list.roles.find(({ role_name }) => role_name === "ordinary_user");
    ordinary.role_capabilities = ordinary.role_capabilities.filter(
      (name) => !/^can(Send|Receive)Message$/.test(name),
    );
    const room = await (await HostedGroup.create(await newDatabase(), { room: roomFromJson(json) })).host();
    const { hub, group, alice } = room;
    const early = await group.prepareMessage(alice, "early");
    const [, cathy] = [await room.invite(BOB, "group_admin"), await room.invite(CATHY)];
    await room.delivered();
    const submit = ({ message }, user = ALICE, provider = SERVER) =>
      hub.submitMessage(ROOM, submitMessageRequest(message, user), { provider });

    expect((await room.say(cathy)).statusCode).toBe("notAllowed");
    expect(await submit(early)).toMatchObject({ statusCode: "epochTooOld", currentEpoch: 2n });
    expect(
      (await submit(await (await group.prepareCommit(alice)).member.encrypt(utf8("ahead")))).statusCode,
    ).toBe("notAllowed");
    const sent = await group.prepareMessage(alice, "hello");
    expect((await submit(sent, ALICE, "b.example")).statusCode).toBe("notAllowed");
    expect((await submit(sent, DAVE, "b.example")).statusCode).toBe("notAllowed");
    const answer = await submit(sent);
    expect([answer.statusCode, await submit(sent)]).toEqual(["accepted", answer]);
    expect(await room.summary()).toEqual(["a.example application", "b.example application"]);
  });

  test.each([10, 200_000])(
    "a message of %i bytes is whole in the fan-out and in the Matrix room",
    async (size) => {
      const { room, hub, alice, bob } = await threeProviders(await newDatabase());
      await room.say(bob, "x".repeat(size));
      const [{ message }] = await room.delivered();
      expect((await alice.member.receive(message, { now: 0 })).data).toHaveLength(size);
      const rows = hub.context.store.db
        .selectFrom("events")
        .selectAll()
        .where("type", "=", "m.room.encrypted");
      const events = (await rows.orderBy("position").execute()).map((row) => eventOf(row).pdu);
      expect(events.map(({ sender }) => sender)).toEqual(
        Array(Math.ceil(size / 45_000)).fill(matrixIdOf(BOB, SERVER)),
      );
      const joined = Buffer.from(events.map(({ content }) => content.ciphertext).join(""), "base64");
      expect(joined.equals(MlsMessage.encode(message))).toBe(true);
    },
  );

  test("a room is the same after a snapshot, and a hub that cannot check credentials takes no group", async () => {
    const database = await newDatabase();
    const { room, group, alice, bob } = await threeProviders(database, { limits: { snapshotBytes: 1 } });
    for (let round = 0; round < 4; round++) succeeded(await room.commit(bob));
    succeeded(await room.propose(alice, [{ type: "update" }]));
    const bare = await testHub(database);
    expect(await bare.context.store.db.selectFrom("snapshots").select("revision").execute()).toHaveLength(2);
    expect((await bare.room(ROOM)).group.save()).toEqual(group.view.save());
    expect(await bare.verify(ROOM)).toEqual({ ok: true, revisions: 8 });
    await expect(
      bare.createMlsRoom({ groupInfo: group.groupInfo, tree: group.view.tree() }),
    ).rejects.toMatchObject({ code: "bad_credential" });
  });
});
