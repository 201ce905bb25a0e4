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
  isNamed,
  member,
  message,
  Network,
  text,
  uriOf,
} from "../../support/federation.js";

describe.each(STORES)("a remote server against the policy, on %s", (_, newDatabase) => {
  async function start(options = {}, members = { [bob]: "speaker", [bea]: "speaker" }) {
    const network = await Network.of(newDatabase);
    return { network, room: await network.room(members, options) };
  }

  it("soft-fails content that the rules allow and the role does not, and accepts what follows it", async () => {
    const { network, room } = await start({
      roles: adjust("speaker", [], ["canSendLink", "canUploadImage", "canReplyToMessage"]),
    });
    const first = await room.say(bob, "plain");
    const denied = [];
    for (const content of [
      text("see https://example.org"),
      { msgtype: "m.image", body: "cat", url: `mxc://${B}/cat` },
      { ...text("reply"), "m.relates_to": { "m.in_reply_to": { event_id: first } } },
    ])
      denied.push((await network.as(bob).send(room.id, "m.room.message", content)).event_id);
    await room.say(bob, "plain again");
    await network.quiet();
    for (const id of denied) expect(await room.statusOn(A, id)).toBe("soft_failed");
    expect(await room.heardBy(alice)).toEqual(["plain", "plain again"]);
  });

  it("rejects what the rules forbid, and drops what is not signed by its sender's server", async () => {
    const { room } = await start();
    const before = await room.stateOn(A);
    const levels = {
      type: "m.room.power_levels",
      state_key: "",
      sender: bob,
      content: { users: { [bob]: 100 } },
    };
    const rejected = await Promise.all(
      [
        levels,
        member(bob, "ban", {}, alice),
        member(bob, "invite", {}, `@eve:${B}`),
        member(`@eve:${B}`, "join"),
      ].map((draft) => room.forge(draft)),
    );
    const vouched = member(`@eve:${B}`, "join", { join_authorised_via_users_server: `@_mimi:${A}` });
    const unsigned = await Promise.all(
      [message(alice, "it is I"), message(`@_mimi:${A}`, "x"), vouched].map((draft) =>
        room.forge(draft, { signer: B }),
      ),
    );
    const { body } = await room.push({ events: [...rejected, ...unsigned] });
    for (const { id } of [...rejected, ...unsigned]) expect(body.pdus[id].error).toBeTypeOf("string");
    for (const { id } of rejected) expect(await room.statusOn(A, id)).toBe("rejected");
    for (const { id } of unsigned) expect(await room.statusOn(A, id)).toBeUndefined();
    expect(await room.stateOn(A)).toEqual(before);
  });

  it("stores nothing from a server that has never been in the room", async () => {
    const { network, room } = await start();
    const event = await room.forge(message(carol, "spam"));
    expect((await room.push({ events: [event], origin: C })).body.pdus[event.id].error).toBeTypeOf("string");
    expect(await room.statusOn(A, event.id)).toBeUndefined();

    const orphan = await room.forge(message(carol, "orphan"), { parents: [event] });
    expect((await room.push({ events: [orphan], origin: C })).body.pdus[orphan.id].error).toMatch(/not in/);
    await network.quiet();
    expect(network.calls.filter(({ destination }) => destination === C)).toEqual([]);
  });

  it("shows no leave that loses its resolution, and so has not happened", async () => {
    const { network, room } = await start({ roles: adjust("speaker", [], ["canRemoveSelf"]) });
    const past = await room.matrix(A);
    await room.edit((update) => update.remove(uriOf(bob)));
    await room.edit((update) => update.add(uriOf(bob), "speaker"));
    await room.push({ events: [await room.forge(member(bob, "join"))] });
    const leave = await room.forge(member(bob, "leave", { reason: "smuggled" }), { room: past, now: 1 });
    await room.push({ events: [leave] });
    expect(await room.statusOn(A, leave.id)).toBe("soft_failed");
    expect((await room.memberOn(A, bob)).membership).toBe("join");
    expect(JSON.stringify(await network.as(alice).sync())).not.toContain("smuggled");
  });

  it("judges an event that is dated before a demotion or a ban by the policy of now", async () => {
    const { room } = await start();
    const past = { room: await room.matrix(A), now: Date.now() - 1000 };
    await room.edit((update) => update.setRole(uriOf(bob), "guest").ban(uriOf(bea)));
    const events = [
      await room.forge(message(bob, "early"), past),
      await room.forge(message(bea, "earlier"), past),
    ];
    await room.push({ events });
    for (const { id } of events) expect(await room.statusOn(A, id)).toBe("soft_failed");
    expect(await room.heardBy(alice)).toEqual([]);
  });

  it("does not let a member delete another's message on its server, or redact state", async () => {
    const { network, room } = await start();
    const theirs = await room.say(bea, "mine");
    await network.quiet();
    const own = (await room.matrix(A)).state.get("m.room.member", bob).id;
    for (const redacts of [theirs, own]) {
      const event = await room.forge({ type: "m.room.redaction", sender: bob, content: { redacts } });
      await room.push({ events: [event] });
      expect(await room.statusOn(A, event.id)).toBe("soft_failed");
    }
    expect(await room.heardBy(alice)).toEqual(["mine"]);
  });

  it("empties a denied change of name on both servers, and goes on hearing the user", async () => {
    const { network, room } = await start({ roles: adjust("speaker", [], ["canChangeOwnName"]) });
    await network.as(bob).setProfileField("displayname", { displayname: "Alice" });
    await room.say(bob, "behind it");
    await network.as(bea).setProfileField("avatar_url", { avatar_url: `mxc://${B}/bea` });
    await network.quiet();
    expect(await room.heardBy(alice)).toEqual(["behind it"]);
    expect(await room.memberOn(A, bob)).toEqual({ membership: "join" });
    expect((await room.memberOn(A, bea)).avatar_url).toBe(`mxc://${B}/bea`);
    expect(await room.stateOn(B)).toEqual(await room.stateOn(A));
  });

  it("does not let a message carry into the state an event that the policy never saw", async () => {
    const { room } = await start({ roles: adjust("speaker", [], ["canChangeOwnName"]) });
    const past = await room.matrix(A);
    // While Bea is out, the rules soft-fail her new name, so the policy is not asked about it.
    await room.edit((update) => update.remove(uriOf(bea)));
    const renamed = await room.forge(member(bea, "join", { displayname: "Alice" }), {
      room: past,
      now: Date.now() + 60_000,
    });
    await room.push({ events: [renamed] });
    await room.edit((update) => update.add(uriOf(bea), "speaker"));
    await room.push({ events: [await room.forge(member(bea, "join"))] });

    const carrier = await room.forge(message(bob, "carrier"), { room: past, parents: [renamed] });
    await room.push({ events: [carrier] });
    expect(await room.heardBy(alice)).toEqual(["carrier"]);
    const held = (await room.matrix(A)).state.get("m.room.member", bea);
    expect([held.id, held.pdu.content]).toEqual([renamed.id, { membership: "join" }]);
  });

  it.each(["10", "12"])(
    "does not let a message bring back the join of a user who has left, in version %s",
    async (version) => {
      const { network, room } = await start({ version }, { [bob]: "speaker" });
      const past = await room.matrix(A);
      await room.edit((update) => update.add(uriOf(bea), "attendee"));
      await network.as(bea).join(room.id);
      // Dated before her invite, her leave comes first in a resolution, and her join last.
      await room.push({ events: [await room.forge(member(bea, "leave"), { now: 1 })] });
      expect(await room.isListed(bea)).toBe(false);
      const carrier = await room.forge(message(bob, "carrier"), { room: past });
      await room.push({ events: [carrier] });
      expect(await room.statusOn(A, carrier.id)).toBe("soft_failed");
      await room.push({
        events: [await room.forge(message(bob, "next"), { room: past, parents: [carrier] })],
      });
      expect(await room.heardBy(alice)).toEqual(["next"]);
      expect((await room.memberOn(A, bea)).membership).toBe("leave");
    },
  );

  it("lets no text in as state, or in the member event of a user who may not send", async () => {
    const { room } = await start({}, { [bob]: "guest" });
    const events = [
      await room.forge({ type: "m.reaction", state_key: "note", sender: bob, content: text("smuggled") }),
      await room.forge(member(bob, "join", { reason: "smuggled" })),
    ];
    const content = { "m.relates_to": { rel_type: "m.annotation", event_id: events[0].id, key: "+" } };
    const carrier = await room.forge({ type: "m.reaction", sender: bob, content }, { parents: events });
    await room.push({ events: [carrier, ...events] });
    for (const { id } of events) expect(await room.statusOn(A, id)).toBe("soft_failed");
    expect(await room.statusOn(A, carrier.id)).toBe("accepted");
    expect(JSON.stringify(await room.stateOn(A))).not.toContain("smuggled");
  });

  it("keeps listed a user who leaves without the capability, and invites it again", async () => {
    const { network, room } = await start({
      roles: adjust("speaker", [], ["canRemoveSelf", "canChangeOwnName"]),
    });
    network.cut();
    await network.as(bob).leave(room.id);
    const { id } = (await room.matrix(B)).state.get("m.room.member", bob);
    await room.say(bea, "after the leave");
    network.heal();
    await network.quiet();
    expect(await room.statusOn(A, id)).toBe("soft_failed");
    expect(await room.isListed(bob)).toBe(true);
    expect(await room.heardBy(alice)).toEqual(["after the leave"]);
    expect((await room.memberOn(B, bob)).membership).toBe("invite");

    await network.as(bob).setProfileField("displayname", { displayname: "Alice" });
    await network.as(bob).join(room.id);
    await network.quiet();
    expect(await room.memberOn(A, bob)).toEqual({ membership: "join" });
    expect(await room.stateOn(B)).toEqual(await room.stateOn(A));
  });

  it("counts each leave of one transaction against a role's minimum", async () => {
    const { room } = await start();
    await room.editRoles((role) =>
      isNamed(role, "speaker") ? { ...role, minimum_participants_constraint: 1 } : role,
    );
    const first = await room.forge(member(bob, "leave"));
    const second = await room.forge(member(bea, "leave"), { parents: [first] });
    await room.push({ events: [second, first] });
    expect([await room.isListed(bob), await room.isListed(bea)]).toEqual([false, true]);
    expect(await room.statusOn(A, second.id)).toBe("soft_failed");
  });

  it("speaks only for its own users in a handshake", async () => {
    const { network, room } = await start();
    const ask = async (request) => (await network.ask(C, A, { roomId: room.id, ...request })).body.errcode;
    const { id: eventId, pdu: body } = await room.forge(member(bob, "leave"));
    expect(await ask({ endpoint: "make_leave", userId: bob })).toBe("M_FORBIDDEN");
    expect(await ask({ endpoint: "send_leave", eventId, body })).toBe("M_INVALID_PARAM");
    expect(await ask({ endpoint: "make_join", userId: carol, ver: ["1"] })).toBe(
      "M_INCOMPATIBLE_ROOM_VERSION",
    );
    const join = await room.forge(member(carol, "join"));
    expect(await ask({ endpoint: "send_join", eventId: join.id, body: join.pdu })).toBe("M_FORBIDDEN");
    expect(await room.isListed(bob)).toBe(true);
  });

  it("shuts out a server that the ACL denies, both ways", async () => {
    const { network, room } = await start({
      roles: adjust("super_admin", ["canChangeOtherPolicyAttribute"]),
    });
    const { event_id: eventId } = await network
      .as(alice)
      .setState(room.id, "m.room.server_acl", "", { allow: ["*"], deny: [B] });
    await room.say(alice, "private");
    const id = await room.say(bob, "let me in");
    await network.as(bob).setTyping(room.id, { typing: true });
    await network.quiet();
    expect(await room.statusOn(A, id)).toBeUndefined();
    expect(JSON.stringify(network.calls)).not.toContain("private");
    expect(
      JSON.stringify((await network.as(alice).sync()).rooms.join[room.id].ephemeral ?? {}),
    ).not.toContain(bob);
    for (const request of [
      { endpoint: "event" },
      { endpoint: "state" },
      { endpoint: "make_leave", userId: bob },
    ])
      expect(
        (
          await network.ask(B, A, {
            ...(request.endpoint !== "event" && { roomId: room.id }),
            ...(request.userId ? {} : { eventId }),
            ...request,
          })
        ).status,
      ).toBe(403);
  });
});
