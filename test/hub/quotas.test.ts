import { describe, expect, test } from "vitest";
import { STORES } from "../support/databases.js";
import { testHub } from "../support/hub.js";

const [ALICE, BOB] = ["@alice:a.example", "@bob:a.example"];

describe.each(STORES)("quotas on %s", (_, newDatabase) => {
  async function start(limits) {
    const hub = await testHub(await newDatabase(), { limits });
    return (userId, deviceId = "ONE") => hub.client({ userId, deviceId });
  }
  const expectPast = (limit, attempt) =>
    expect(attempt).rejects.toMatchObject({
      errcode: "M_USER_LIMIT_EXCEEDED",
      status: 403,
      message: expect.stringContaining(limit),
      extra: { info_uri: "https://a.example/" },
    });

  test.each([
    ["userFilters", (as, user, n) => as(user).createFilter({ event_fields: [`f${n}`] })],
    ["userAccountData", (as, user, n) => as(user).setAccountData(`org.example.${n}`, {})],
    ["userAccountData", (as, user, n) => as(user).setTag(`!${n}:a.example`, "u.work", {})],
    ["userDevices", (as, user, n) => as(user, `D${n}`).sync()],
  ])("%s refuses one more, but neither a repeat nor another user", async (limit, store) => {
    const as = await start({ [limit]: 2 });
    for (const n of [1, 2]) await store(as, ALICE, n);
    for (const n of [3, 3]) await expectPast(limit, store(as, ALICE, n));
    await store(as, ALICE, 2);
    await store(as, BOB, 3);
  });

  test("account data is bounded in bytes, and a refusal keeps what was there", async () => {
    const alice = (await start({ quotaBytes: 100 }))(ALICE);
    await alice.setAccountData("a", { text: "x".repeat(50) });
    await alice.setAccountData("b", {});
    await expectPast("quotaBytes", alice.setAccountData("b", { text: "é".repeat(20) }));
    expect(await alice.accountData("b")).toEqual({});
    await alice.setAccountData("a", {});
    await alice.setAccountData("b", { text: "é".repeat(20) });
  });

  test("an alias counts however it was made, until it is deleted", async () => {
    const alice = (await start({ userAliases: 1 }))(ALICE);
    const { room_id } = await alice.createRoom({ room_alias_name: "one" });
    await expectPast("userAliases", alice.setAlias("#two:a.example", { room_id }));
    await expectPast("userAliases", alice.createRoom({ room_alias_name: "two" }));
    await alice.setAlias("#one:a.example", undefined);
    await alice.setAlias("#two:a.example", { room_id });
  });

  test("one sender cannot fill a device's queue for the others, and can go on once it is read", async () => {
    const as = await start({ queuedToDevice: 2 });
    await as(BOB).sync();
    const send = (user, n) =>
      as(user).sendToDevice("org.example.ping", { messages: { [BOB]: { "*": { n } } } });
    for (const n of [1, 2]) await send(ALICE, n);
    await expectPast("queuedToDevice", send(ALICE, 3));
    await send("@carol:a.example", 4);
    const { to_device, next_batch } = await as(BOB).sync();
    expect(to_device.events.map(({ content }) => content.n)).toEqual([1, 2, 4]);
    await as(BOB).sync({ since: next_batch });
    await send(ALICE, 3);
  });

  test("a device that never comes back does not stop a sender's messages to the others", async () => {
    const reports = [];
    const onError = ({ code }) => reports.push(code);
    const hub = await testHub(await newDatabase(), { limits: { queuedToDevice: 2 }, onError });
    const [alice, lost, bob] = [
      [ALICE, "ONE"],
      [BOB, "LOST"],
      [BOB, "NEW"],
    ].map(([userId, deviceId]) => hub.client({ userId, deviceId }));
    const send = (n, others = {}) =>
      alice.sendToDevice("org.example.ping", { messages: { [BOB]: { "*": { n } }, ...others } });
    await lost.sync();
    for (const n of [1, 2]) await send(n);
    await send(3, { "@carol:c.example": { "*": {} } });
    await bob.sync();
    await send(4);
    const heardBy = async (device) => (await device.sync()).to_device.events.map(({ content }) => content.n);
    expect([await heardBy(lost), await heardBy(bob)]).toEqual([[1, 2], [4]]);
    expect(reports).toEqual(["undelivered", "undelivered"]);
  });
});
