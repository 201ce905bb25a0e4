import { describe, expect, test } from "vitest";
import { forgetExpired } from "../../src/hub/upkeep.js";
import { requestGroupInfo } from "../../src/mls/index.js";
import { STORES } from "../support/databases.js";
import { from, HostedGroup, refused, succeeded } from "../support/hub-mls.js";
import { allowed, edit, roomWithCodes, testHub, usersOf } from "../support/hub.js";
import { ALICE, BOB, CATHY, DAVE, ROOM } from "../support/mls.js";

const ORDINARY = { role: "ordinary_user" };
const INVALID = {
  allowed: false,
  violations: [{ message: expect.stringMatching(/unknown, used or expired/) }],
};

describe.each(STORES)("join codes on %s", (_, newDatabase) => {
  test("a code is for one room, one role and one use, even in a race", async () => {
    const database = await newDatabase();
    const [hub, other] = [await testHub(database), await testHub(database)];
    await hub.createRoom(roomWithCodes([BOB]));
    await hub.createRoom(roomWithCodes([], { uri: `${ROOM}2` }));
    expect((await hub.issueJoinCode(ROOM, BOB, ORDINARY)).allowed).toBe(false);
    const { code, role } = allowed(await hub.issueJoinCode(ROOM, ALICE, ORDINARY));
    expect(
      JSON.stringify(await hub.context.store.db.selectFrom("join_codes").selectAll().execute()),
    ).not.toContain(code);
    expect(await hub.redeemJoinCode(`${ROOM}2`, CATHY, code)).toMatchObject(INVALID);
    expect(await hub.redeemJoinCode(ROOM, CATHY, `${code}x`)).toMatchObject(INVALID);
    const greedy = await edit(hub, ROOM, CATHY, (update) => update.add(CATHY, "group_admin"), {
      joinCode: code,
    });
    expect(greedy.violations[0].reason).toBe("join_not_allowed");

    const raced = await Promise.all([
      hub.redeemJoinCode(ROOM, CATHY, code),
      other.redeemJoinCode(ROOM, DAVE, code),
    ]);
    expect(raced.filter((one) => one.allowed)).toMatchObject([
      { changes: [{ type: "participant_added", role }] },
    ]);
    expect(await usersOf(hub)).toHaveLength(3);
    expect((await hub.verify(ROOM)).ok).toBe(true);
  });

  test("a multiuser code lasts until it expires, is revoked, or its creator loses the right", async () => {
    let time = 0;
    const hub = await testHub(await newDatabase(), { now: () => time, limits: { requestMs: 1000 } });
    await hub.createRoom(roomWithCodes([BOB], { policy: { multiuser: true, expiration: 60 } }), {
      requestId: "r",
    });
    allowed(await edit(hub, ROOM, ALICE, (update) => update.setRole(BOB, "group_admin")));
    expect((await hub.issueJoinCode(ROOM, BOB, { role: "super_admin" })).violations[0].reason).toBe(
      "role_change_not_allowed",
    );
    const issue = async (creator, lifetimeMs) =>
      allowed(await hub.issueJoinCode(ROOM, creator, { ...ORDINARY, lifetimeMs }));
    const [lasting, brief, revoked, bobs] = [
      await issue(ALICE, 1e9),
      await issue(ALICE, 5000),
      await issue(ALICE),
      await issue(BOB),
    ];
    expect([lasting.expiresAt, brief.expiresAt, lasting.multiuser]).toEqual([60_000, 5000, true]);

    time = 5000;
    expect(await hub.revokeJoinCode(ROOM, revoked.code)).toBe(true);
    allowed(await edit(hub, ROOM, ALICE, (update) => update.ban(BOB)));
    for (const { code } of [brief, revoked, bobs])
      expect(await hub.redeemJoinCode(ROOM, CATHY, code)).toMatchObject(INVALID);
    expect((await hub.redeemJoinCode(ROOM, BOB, lasting.code)).allowed).toBe(false);
    await forgetExpired(hub.context);
    for (const user of [CATHY, DAVE]) allowed(await hub.redeemJoinCode(ROOM, user, lasting.code));
    const count = async (table) =>
      (await hub.context.store.db.selectFrom(table).selectAll().execute()).length;
    expect([await count("join_codes"), await count("requests")]).toEqual([2, 0]);
  });

  test("in an MLS room a code releases the GroupInfo, and admits that user's external commit", async () => {
    const room = await (await HostedGroup.create(await newDatabase(), { room: roomWithCodes([]) })).host();
    const { hub, group } = room;
    const { code, role } = allowed(await hub.issueJoinCode(ROOM, ALICE, ORDINARY));
    const [bob, cathy] = [await group.device(BOB), await group.device(CATHY)];
    async function ask(device, joiningCode, origin = from(device)) {
      const asking = await requestGroupInfo(device.signer, { roomId: ROOM, joiningCode });
      return asking.open(await hub.groupInfo(ROOM, asking.request, origin));
    }
    expect((await ask(bob)).ok).toBe(false);
    expect((await ask(bob, code, from(cathy))).ok).toBe(false);
    const released = await ask(bob, code);
    expect((await ask(cathy, code)).ok).toBe(false);
    expect(await room.send(await group.prepareJoin(cathy, { ...released, joinCodeRole: role }))).toEqual(
      refused(/denies/),
    );
    succeeded(await room.send(await group.prepareJoin(bob, { ...released, joinCodeRole: role })));
    expect((await ask(cathy, code)).ok).toBe(false);
    expect(await usersOf(hub)).toEqual([ALICE, BOB]);
    expect((await hub.verify(ROOM)).ok).toBe(true);
  });
});
