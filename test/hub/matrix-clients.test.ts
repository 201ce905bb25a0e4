// Matrix clients in rooms that were not made through the client API.
import { expect, it } from "vitest";
import { matrixIdOf } from "../../src/hub/index.js";
import { allowed, edit, roomWith, SERVER, testHub } from "../support/hub.js";
import { succeeded, threeProviders } from "../support/hub-mls.js";
import { ALICE, BOB, CATHY, ROOM } from "../support/mls.js";

const clientOf = (hub, user) => hub.client({ userId: matrixIdOf(user, SERVER), deviceId: "ONE" });
const text = { msgtype: "m.text", body: "hi" };
const forbidden = (words) => ({ errcode: "M_FORBIDDEN", status: 403, message: expect.stringMatching(words) });
const sent = async (client, room, type) =>
  (await client.messages(room, { dir: "b", filter: JSON.stringify({ types: [type] }) })).chunk;

it("refuses messages and changes of policy in an MLS room, and stops reads at a pending ban", async () => {
  const { room, group, hub, alice, cathy } = await threeProviders(":memory:");
  const id = (await hub.room(ROOM)).matrixRoomId;
  const [owner, bob] = [clientOf(hub, ALICE), clientOf(hub, BOB)];
  await expect(owner.send(id, "m.room.message", text)).rejects.toMatchObject(forbidden(/plaintext/));
  await expect(owner.setState(id, "org.example.note", "", text)).rejects.toMatchObject(
    forbidden(/plaintext/),
  );
  for (const change of [
    () => owner.ban(id, { user_id: matrixIdOf(CATHY, SERVER) }),
    () => owner.invite(id, { user_id: "@dave:a.example" }),
    () => owner.setState(id, "m.room.name", "", { name: "Tea" }),
    () => owner.setState(id, "m.room.join_rules", "", { join_rule: "public" }),
    () => owner.setState(id, "m.room.encryption", "", { algorithm: "none" }),
    () => bob.leave(id),
  ])
    await expect(change()).rejects.toMatchObject(forbidden(/MLS/));

  await room.say(cathy);
  const ban = group.edit(alice, (update) => update.ban(BOB));
  succeeded(await room.propose(alice, ban));
  await room.say(cathy);
  const encrypted = { algorithm: "org.mimi_policy.mls", ciphertext: "AA" };
  await expect(owner.send(id, "m.room.encrypted", encrypted)).rejects.toMatchObject(forbidden(/provider/));
  await expect(bob.send(id, "m.room.encrypted", encrypted)).rejects.toMatchObject(forbidden(/being removed/));
  const counts = () =>
    Promise.all([owner, bob].map(async (one) => (await sent(one, id, "m.room.encrypted")).length));
  expect(await counts()).toEqual([2, 1]);
  succeeded(await room.commit(cathy));
  expect(await counts()).toEqual([2, 1]);
});

it("takes no reason with a change of membership in an MLS room", async () => {
  const { room, group, hub, alice } = await threeProviders(":memory:");
  const [dave, userId] = ["matrix:u/dave:a.example", "@dave:a.example"];
  succeeded(
    await room.commit(
      alice,
      group.edit(alice, (update) => update.add(dave, "ordinary_user")),
    ),
  );
  const [id, client, reason] = [(await hub.room(ROOM)).matrixRoomId, clientOf(hub, dave), "a secret"];
  for (const change of [
    () => client.join(id, { reason }),
    () => client.setState(id, "m.room.member", userId, { membership: "join", reason }),
    () => clientOf(hub, "matrix:u/eve:a.example").knock(id, { reason }),
    () => clientOf(hub, ALICE).invite(id, { user_id: userId, reason }),
  ])
    await expect(change()).rejects.toMatchObject(forbidden(/plaintext/));
  await client.join(id, { reason: "" });
  expect(await client.stateEvent(id, "m.room.member", userId)).toMatchObject({ membership: "join" });
});

it.each(["room-policy", "app-components-00"])("follows a role change in a room of %s", async (profile) => {
  const hub = await testHub(":memory:");
  const dave = "matrix:u/dave:a.example";
  const participants = [{ user: dave, role: "guest" }];
  const { matrixRoomId: id } = await hub.createRoom(
    roomWith([], { template: "moderated", profile, participants }),
  );
  const client = clientOf(hub, dave);
  await client.join(id);
  await expect(client.send(id, "m.room.message", text)).rejects.toMatchObject(forbidden(/canSendMessage/));
  await expect(client.setTyping(id, { typing: true })).rejects.toMatchObject(forbidden(/canSendMessage/));
  allowed(await edit(hub, ROOM, ALICE, (update) => update.setRole(dave, "speaker")));
  await client.send(id, "m.room.message", text);
  expect(await sent(clientOf(hub, ALICE), id, "m.room.message")).toMatchObject([
    { sender: "@dave:a.example" },
  ]);

  const { next_batch: since } = await client.sync();
  allowed(await hub.destroyRoom(ROOM, ALICE));
  expect((await client.sync({ since })).rooms.leave).toHaveProperty([id]);
  await expect(client.join(id)).rejects.toMatchObject(forbidden(/destroyed/));
});

it("lets a MIMI user create a room and take a name, and keeps its role in its member event", async () => {
  const hub = await testHub(":memory:");
  const client = clientOf(hub, ALICE);
  const { room_id } = await client.createRoom();
  await client.setProfileField("displayname", { displayname: "Alice" });
  expect(await client.stateEvent(room_id, "m.room.member", matrixIdOf(ALICE, SERVER))).toMatchObject({
    displayname: "Alice",
    "org.mimi_policy.participant": { uri: ALICE, role_index: 4 },
  });
  expect(() => hub.client({ userId: "@bob:b.example", deviceId: "ONE" })).toThrow(
    /not a user of this server/,
  );
});
