import { describe, expect, test } from "vitest";
import { createRoom, roomFromJson, roomToJson } from "../../src/index.js";
import { MlsMessage } from "../../src/mls/index.js";
import { STORES } from "../support/databases.js";
import { HostedGroup, kindOf, refused, succeeded } from "../support/hub-mls.js";
import { allowed, edit, roomWith, testHub, usersOf } from "../support/hub.js";
import { ALICE, BOB, CATHY, DAVE, ROOM } from "../support/mls.js";

const [PARENT, CHILD, GRANDCHILD] = ["parent", "child", "grandchild"].map(
  (name) => `mimi://a.example/r/${name}`,
);
const add = (user) => (update) => update.add(user, "ordinary_user");
const baseOf = (room) => roomToJson(room).components.base_room_policy;
const dependingOn = (parent) => ({ parent_dependant: true, parent_room: [parent] });

function changed(room, base, change = () => undefined) {
  const json = roomToJson(room);
  Object.assign(json.components.base_room_policy, base);
  change(json.components);
  return roomFromJson(json);
}

const childOf = (parent, uri, users, options = {}) =>
  changed(roomWith(users, { uri, ...options }), dependingOn(parent));
const direct = (uri, owner, other) =>
  createRoom({ template: "direct", uri, owner, participants: [{ user: other }] });

const attaching = (parent) => (update) =>
  update.updateComponent("base_room_policy", { ...baseOf(roomWith()), ...dependingOn(parent) });

describe("naming a parent", () => {
  test("tells a stranger nothing of who is in it", async () => {
    const hub = await testHub(":memory:");
    await hub.createRoom(roomWith([BOB], { uri: PARENT }));
    const answers = [];
    for (const suspect of [BOB, CATHY]) {
      const uri = `${CHILD}${answers.length}`;
      await hub.createRoom(
        roomWith([], { uri, owner: suspect, participants: [{ user: DAVE, role: "super_admin" }] }),
      );
      answers.push((await edit(hub, uri, DAVE, attaching(PARENT))).violations);
    }
    expect(answers[0]).toMatchObject([{ message: expect.stringMatching(/whoever names it is not in it/) }]);
    expect(answers[1]).toEqual(answers[0]);
  });

  test("counts the rooms below as well as those above", async () => {
    const hub = await testHub(":memory:");
    await hub.createRoom(roomWith([], { uri: `${PARENT}0` }));
    for (let at = 1; at < 16; at++) await hub.createRoom(childOf(`${PARENT}${at - 1}`, `${PARENT}${at}`, []));
    await hub.createRoom(roomWith());
    await hub.createRoom(childOf(ROOM, CHILD, []));
    expect((await edit(hub, ROOM, ALICE, attaching(`${PARENT}15`))).violations[0].message).toMatch(
      /at most 16/,
    );
    allowed(await edit(hub, ROOM, ALICE, attaching(`${PARENT}14`)));
  });

  test("is limited, and an addition to the parent loads no policy room below", async () => {
    const hub = await testHub(":memory:", { limits: { dependants: 1 } });
    await hub.createRoom(roomWith([], { uri: PARENT }));
    await hub.createRoom(childOf(PARENT, CHILD, []));
    await expect(hub.createRoom(childOf(PARENT, ROOM, []))).rejects.toMatchObject({
      violations: [{ reason: "limit_exceeded" }],
    });
    hub.rooms.cache.forget(CHILD);
    allowed(await edit(hub, PARENT, ALICE, add(BOB)));
    expect(hub.rooms.counts.loads).toBe(0);
  });
});

describe.each(STORES)("rules across rooms on %s", (_, newDatabase) => {
  async function family() {
    const database = await newDatabase();
    const hub = await testHub(database);
    await hub.createRoom(roomWith([BOB, CATHY], { uri: PARENT }));
    return { hub, database };
  }

  test("nobody enters a room who is not in its parent", async () => {
    const { hub } = await family();
    await expect(hub.createRoom(childOf(PARENT, CHILD, [DAVE]))).rejects.toThrow(
      /dave.*does not take part in the parent/,
    );
    await expect(hub.createRoom(childOf(ROOM, CHILD, []))).rejects.toThrow(/is not on this hub/);
    await hub.createRoom(childOf(PARENT, CHILD, [BOB]));
    expect((await edit(hub, CHILD, ALICE, add(DAVE))).violations).toMatchObject([{ user: DAVE }]);
    allowed(await edit(hub, CHILD, ALICE, (update) => update.add(CATHY, "ordinary_user").ban(BOB)));
    allowed(await edit(hub, PARENT, ALICE, (update) => update.remove(BOB)));
    expect((await hub.room(CHILD)).policy.isBanned(BOB)).toBe(true);
    expect((await edit(hub, CHILD, ALICE, (update) => update.setRole(BOB, "ordinary_user"))).allowed).toBe(
      false,
    );

    const attach = (uri, parent) => edit(hub, uri, ALICE, attaching(parent));
    expect((await attach(PARENT, CHILD)).violations[0].message).toMatch(/cannot depend on itself/);
    await hub.createRoom(roomWith([DAVE]));
    expect((await attach(ROOM, PARENT)).violations).toMatchObject([{ user: DAVE }]);
  });

  test.each(["remove", "ban"])(
    "when a parent does %s, so do the rooms below it, whatever their rules",
    async (verb) => {
      const { hub, database } = await family();
      await hub.createRoom(childOf(PARENT, CHILD, [CATHY], { owner: BOB }));
      await hub.createRoom(changed(direct(GRANDCHILD, BOB, CATHY), dependingOn(CHILD)));
      const other = await testHub(database);
      allowed(await edit(other, PARENT, ALICE, (update) => update[verb](BOB)));
      for (const uri of [CHILD, GRANDCHILD]) {
        expect([await usersOf(hub, uri), (await hub.room(uri)).policy.clients()]).toEqual([[CATHY], []]);
        expect((await hub.history(uri)).at(-1)).toMatchObject({ kind: "evicted", actor: ALICE });
      }
      allowed(await other.destroyRoom(PARENT, ALICE));
      expect(await hub.room(GRANDCHILD)).toBeUndefined();
      expect(await hub.verify(GRANDCHILD)).toEqual({ ok: true, revisions: 3 });
    },
  );

  test("an addition to a child that races a removal from its parent leaves nobody outside", async () => {
    const { hub, database } = await family();
    const other = await testHub(database);
    for (let round = 0; round < 8; round++) {
      const [user, uri] = [`${DAVE}${round}`, `${CHILD}${round}`];
      allowed(await edit(hub, PARENT, ALICE, add(user)));
      if (round % 2) await hub.createRoom(childOf(PARENT, uri, []));
      const entering =
        round % 2 ? edit(hub, uri, ALICE, add(user)) : hub.createRoom(childOf(PARENT, uri, [user]));
      const [removal] = await Promise.allSettled([
        edit(round & 2 ? other : hub, PARENT, ALICE, (update) => update.remove(user)),
        entering,
      ]);
      allowed(removal.value);
      expect((await hub.room(uri))?.policy.roleOf(user)).toBeUndefined();
    }
  });

  test("one fixed-membership room exists for a set of participants", async () => {
    const { hub, database } = await family();
    const other = await testHub(database);
    const raced = await Promise.allSettled([
      hub.createRoom(direct(ROOM, ALICE, BOB)),
      other.createRoom(direct(CHILD, BOB, ALICE)),
    ]);
    expect(raced.map(({ reason }) => reason?.violations[0].reason).sort()).toEqual([
      "fixed_membership",
      undefined,
    ]);
    await hub.createRoom(direct(GRANDCHILD, ALICE, CATHY));

    const loose = changed(direct(`${ROOM}2`, ALICE, CATHY), { fixed_membership: false }, ({ roles_list }) =>
      roles_list.roles.at(-1).role_capabilities.push("canChangeRoomMembershipStyle"),
    );
    await hub.createRoom(loose);
    const fixing = (update) =>
      update.updateComponent("base_room_policy", { ...baseOf(loose), fixed_membership: true });
    expect((await edit(hub, `${ROOM}2`, ALICE, fixing)).violations[0].message).toMatch(/exists already/);
  });

  async function mlsChild(change = undefined) {
    const policy = changed(roomWith(), dependingOn(PARENT), change);
    const room = await HostedGroup.create(await newDatabase(), { room: policy });
    await room.hub.createRoom(roomWith([BOB, CATHY, DAVE, "mimi://a.example"], { uri: PARENT }));
    await room.host();
    const [bob, cathy] = [await room.invite(BOB), await room.invite(CATHY)];
    await room.delivered();
    const leaveParent = async (user) =>
      allowed(await edit(room.hub, PARENT, ALICE, (update) => update.remove(user)));
    return { room, group: room.group, alice: room.alice, bob, cathy, leaveParent };
  }

  test("an MLS room bars whoever leaves its parent, until a member who can remove them commits", async () => {
    const { room, group, alice, bob, cathy, leaveParent } = await mlsChild();
    await leaveParent(BOB);
    expect((await room.hub.room(ROOM)).barred).toEqual([BOB]);
    expect((await room.say(bob)).statusCode).toBe("notAllowed");
    expect(await room.commit(bob)).toEqual(refused(/is being removed/));
    await room.say(cathy);
    expect(await room.summary()).toEqual(["a.example application", "c.example application"]);
    succeeded(await room.commit(cathy));
    expect(await room.commit(alice)).toEqual(refused(/must remove them too/));

    allowed(await edit(room.hub, PARENT, ALICE, add(BOB)));
    expect((await room.say(bob)).statusCode).toBe("accepted");
    await leaveParent(BOB);
    succeeded(
      await room.commit(
        alice,
        group.edit(alice, (update) => update.remove(BOB)),
      ),
    );
    expect((await room.hub.room(ROOM)).barred).toEqual([]);
    expect(await room.commit(alice, group.edit(alice, add(BOB)))).toEqual(refused(/parent room/));
    expect((await room.hub.verify(ROOM)).ok).toBe(true);
  });

  test("a pending addition can still be committed after its user has left the parent", async () => {
    const { room, group, alice, cathy, leaveParent } = await mlsChild();
    succeeded(await room.propose(alice, group.edit(alice, add(DAVE))));
    await leaveParent(DAVE);
    succeeded(await room.commit(cathy));
    expect((await room.hub.room(ROOM)).barred).toEqual([DAVE]);
  });

  test("where the policy lets it, the hub proposes the removal, and again after an external commit", async () => {
    const { room, group, cathy, leaveParent } = await mlsChild(({ participant_list, roles_list }) => {
      const { role_index } = roles_list.roles.find(({ role_name }) => role_name === "group_admin");
      participant_list.participants.push({ user: "mimi://a.example", role_index });
    });
    await leaveParent(BOB);
    await room.delivered();
    succeeded(await room.send(await group.prepareJoin(await group.device(CATHY))));
    const heard = (await room.delivered()).filter(({ provider }) => provider === "c.example");
    expect(heard.map(kindOf)).toEqual(["commit", "proposal"]);
    for (const message of [heard[1].message, ...heard[1].more])
      await group.deliver({ message: MlsMessage.encode(message) });
    succeeded(await room.commit(cathy));
    expect(await usersOf(room.hub)).not.toContain(BOB);
    expect((await room.hub.verify(ROOM)).ok).toBe(true);
  });
});
