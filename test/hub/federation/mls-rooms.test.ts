import { expect, it } from "vitest";
import { MLS_ALGORITHM } from "../../../src/bridge/names.js";
import { matrixIdOf } from "../../../src/hub/index.js";
import { A, B, bea, bob, member, message, Network, roomIn, text, uriOf } from "../../support/federation.js";
import { HostedGroup, succeeded } from "../../support/hub-mls.js";

import { ALICE, NOW, ROOM, TestGroup, trusting } from "../../support/mls.js";

const clientOf = (hub, user) => hub.client({ userId: matrixIdOf(user, A), deviceId: "ONE" });
const forbidden = (words) => ({ errcode: "M_FORBIDDEN", message: expect.stringMatching(words) });

/** An MLS room of A's, which lists Bob and Bea of the Matrix server B. Bob has joined. */
async function start() {
  const network = new Network();
  const options = { mls: trusting, now: () => NOW, transport: { notify: async () => undefined } };
  const hub = await network.open(A, ":memory:", options);
  await network.open(B, ":memory:", options);
  const signer = hub.context.signers.find((one) => one.cipherSuite === 1);
  const group = await TestGroup.create({ hub: signer });
  const hosted = Object.assign(new HostedGroup(), { uri: ROOM, hub, group, alice: group.devices[0] });
  await hosted.host();
  const edit = (change) => group.edit(hosted.alice, change);
  const listing = edit((update) => update.add(uriOf(bob), "group_admin").add(uriOf(bea), "ordinary_user"));
  succeeded(await hosted.commit(hosted.alice, listing));
  const room = roomIn(network, (await hub.room(ROOM)).matrixRoomId);
  await network.quiet();
  await network.as(bob).join(room.id);
  await network.quiet();
  const push = async (draft) => {
    const event = await room.forge(draft, { now: NOW });
    await room.push({ events: [event] });
    return { id: event.id, status: await room.statusOn(A, event.id) };
  };
  const shown = async () =>
    JSON.stringify(await clientOf(hub, ALICE).messages(room.id, { dir: "f", limit: "1000" }));
  return { network, hub, hosted, room, edit, push, shown };
}

it("lets no Matrix server change an MLS room's policy", async () => {
  const { network, hub, room, push } = await start();
  const { revision } = await hub.room(ROOM);
  await expect(network.as(`@eve:${B}`).join(room.id)).rejects.toMatchObject({ errcode: "M_FORBIDDEN" });
  await expect(network.as(bob).leave(room.id)).rejects.toMatchObject(forbidden(/MLS/));
  expect((await push(member(bob, "leave"))).status).toBe("soft_failed");
  expect((await push(member(bea, "leave"))).status).toBe("soft_failed");
  expect((await push(member(`@eve:${B}`, "join"))).status).not.toBe("accepted");
  expect((await hub.room(ROOM)).revision).toBe(revision);
  expect(network.faults).toEqual([]);
});

it("shows no plaintext from a Matrix server in an MLS room", async () => {
  const { network, hosted, room, push, shown } = await start();
  await hosted.say(hosted.alice);
  const sent = JSON.parse(await shown()).chunk.at(-1);
  expect(sent.type).toBe("m.room.encrypted");
  const redaction = (more) => ({
    type: "m.room.redaction",
    sender: bob,
    content: { redacts: sent.event_id, ...more },
  });
  for (const draft of [
    message(bob, "secret"),
    { type: "m.room.encrypted", sender: bob, content: { algorithm: MLS_ALGORITHM, ciphertext: "secret" } },
    ...[{ reason: "secret" }, text("secret")].map(redaction),
    member(bob, "join", { reason: "secret" }),
    member(bea, "join", { reason: "secret" }),
  ]) {
    await push(draft);
    expect(await shown()).not.toContain("secret");
  }
  expect(await room.memberOn(A, bea)).toEqual({ membership: "join" });
  expect((await push(redaction())).status).toBe("accepted");
  await push(member(bea, "join", { displayname: "Bea" }));
  expect((await room.memberOn(A, bea)).displayname).toBe("Bea");
  expect(network.faults).toEqual([]);
});

it("hears nothing of a remote user whose ban awaits a commit, and sends it no message", async () => {
  const { network, hosted, room, edit, push, shown } = await start();
  const ban = edit((update) => update.ban(uriOf(bob)).ban(uriOf(bea)));
  succeeded(await hosted.propose(hosted.alice, ban));
  await expect(network.as(bea).join(room.id)).rejects.toMatchObject(forbidden(/being removed/));
  for (const draft of [member(bob, "join", { displayname: "parting shot" }), member(bea, "join")])
    expect((await push(draft)).status).toBe("soft_failed");
  expect(await shown()).not.toContain("parting shot");
  await hosted.say(hosted.alice);
  await network.quiet([A]);
  const pdus = network.calls.flatMap(({ request }) => request.body?.pdus ?? []);
  expect(pdus.filter(({ type }) => type === "m.room.encrypted").map(({ content }) => content)).toEqual([{}]);
});
