import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import { A, adjust, alice, B, bob, Network, text } from "../../support/federation.js";
import { startService } from "./support.js";

describe.each(STORES)("a service in another server's room, on %s", (_, newDatabase) => {
  it("is sent its user's invite, and then the room's events", async () => {
    const [irc, puppet] = [await startService(), `@_irc_x:${B}`];
    const network = await Network.of(newDatabase, [A]);
    await network.open(B, await newDatabase(), { appservices: [irc.registration] });
    const { room_id } = await network.as(alice).createRoom({ name: "Club", invite: [puppet] });
    await network.as(alice).send(room_id, "m.room.message", text("before"));
    await network.quiet();
    expect(irc.events()).toMatchObject([{ room_id, state_key: puppet, content: { membership: "invite" } }]);
    expect(irc.events()[0].unsigned.invite_room_state.map(({ content }) => content.name)).toContain("Club");

    await network.as(puppet).join(room_id);
    await network.as(alice).send(room_id, "m.room.message", text("heard"));
    await network.quiet();
    await network.as(alice).ban(room_id, { user_id: puppet });
    await network.as(alice).send(room_id, "m.room.message", text("after"));
    await network.quiet();
    const seen = irc.events().flatMap(({ content }) => content.membership ?? content.body ?? []);
    expect(seen).toEqual(["invite", "join", "heard", "ban"]);
  });
});

it("sends a service nothing that the policy denies, even once a later event brings it into the state", async () => {
  const [irc, puppet] = [await startService(), `@_irc_x:${A}`];
  const network = await Network.of(() => ":memory:", [B]);
  await network.open(A, ":memory:", { appservices: [irc.registration] });
  const roles = adjust("speaker", [], ["canSendLink", "canChangeOwnName"]);
  const room = await network.room({ [bob]: "speaker", [puppet]: "speaker" }, { roles });
  await room.say(bob, "https://denied.example");
  await network.as(bob).setProfileField("displayname", { displayname: "denied" });
  const last = await room.say(bob, "heard");
  await network.as(bob).redact(room.id, last, {});
  await network.quiet();
  expect(irc.said()).toEqual(["heard"]);
  expect(JSON.stringify(irc.events())).not.toContain("denied");
  expect(irc.events().at(-1)).toMatchObject({ type: "m.room.redaction", redacts: last });
});
