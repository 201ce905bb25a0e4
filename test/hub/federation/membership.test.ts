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
  member,
  Network,
  roomIn,
  uriOf,
} from "../../support/federation.js";
import { checkResponse } from "../../support/openapi.js";

const FORBIDDEN = { errcode: "M_FORBIDDEN" };

describe.each(STORES)("membership across hubs on %s", (_, newDatabase) => {
  async function sync(network, user, since?) {
    const body = await network.as(user).sync({ since });
    checkResponse("GET", "/_matrix/client/v3/sync", 200, body);
    return body;
  }

  it.each(["10", "11", "12", "I.1"])("invites, joins, talks and leaves in version %s", async (version) => {
    const network = await Network.of(newDatabase);
    const room = await network.room({}, { version });
    await room.edit((update) => update.metadata({ name: "Tea" }));
    await room.edit((update) => update.add(uriOf(bob), "speaker"));
    await network.quiet();
    const invited = await sync(network, bob);
    const preview = invited.rooms.invite[room.id].invite_state.events;
    expect(preview.find(({ type }) => type === "m.room.name").content.name).toBe("Tea");

    await network.as(bob).join(room.id);
    expect(await room.stateOn(B)).toEqual(await room.stateOn(A));
    const said = await room.say(bob, "hello");
    await room.say(alice, "welcome");
    await network.quiet();
    const joined = await sync(network, bob, invited.next_batch);
    const { timeline, state } = joined.rooms.join[room.id];
    expect(timeline.events.flatMap(({ content }) => content.body ?? [])).toEqual(["hello", "welcome"]);
    expect(joined.rooms.join[room.id].summary["m.heroes"]).toEqual([alice]);
    expect(state.events.map(({ type }) => type)).toContain("m.room.power_levels");
    expect((await room.heardBy(alice)).sort()).toEqual(["hello", "welcome"]);

    await network.as(bob).redact(room.id, said);
    await network.as(bob).leave(room.id);
    await network.quiet();
    expect(await room.heardBy(alice)).toEqual(["welcome"]);
    expect(await room.isListed(bob)).toBe(false);
    expect(Object.keys((await sync(network, bob, joined.next_batch)).rooms.leave)).toEqual([room.id]);
    await expect(room.say(bob, "still here?")).rejects.toMatchObject(FORBIDDEN);
  });

  it("joins an open room by its alias, for each of a server's users, and looks up profiles", async () => {
    const network = await Network.of(newDatabase);
    const { room_id } = await network.as(alice).createRoom({ preset: "public_chat", room_alias_name: "tea" });
    await network.as(bob).setProfileField("displayname", { displayname: "Bob" });
    for (const user of [bob, bea]) expect(await network.as(user).join(`#tea:${A}`)).toEqual({ room_id });
    const room = roomIn(network, room_id);
    await room.say(bea, "at once");
    await network.quiet();
    expect(await room.stateOn(B)).toEqual(await room.stateOn(A));
    expect(await room.heardBy(alice)).toEqual(["at once"]);
    expect(await room.memberOn(A, bob)).toEqual({ membership: "join", displayname: "Bob" });
    expect(await network.as(alice).profile(bob)).toEqual({ displayname: "Bob" });
    await expect(network.as(bob).join(`#coffee:${A}`)).rejects.toMatchObject({ errcode: "M_NOT_FOUND" });
  });

  it("refuses a stranger, a banned user and an unknown room, and says when nobody can be asked", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room();
    await room.edit((update) => update.ban(uriOf(bea)));
    await expect(network.as(bob).join(room.id, {}, [A])).rejects.toMatchObject(FORBIDDEN);
    await expect(network.as(bea).join(room.id, {}, [A])).rejects.toThrow("is banned");
    await expect(network.as(bob).knock(room.id, {}, [A])).rejects.toThrow("takes no knocks");
    await expect(network.as(bob).join(`!nothing:${A}`)).rejects.toMatchObject({ errcode: "M_NOT_FOUND" });
    await expect(network.as(bob).join(room.id)).rejects.toThrow("via");
    network.cut();
    await expect(network.as(bob).join(room.id, {}, [A])).rejects.toMatchObject({ status: 502 });
    expect(await room.isListed(bob)).toBe(false);
  });

  it("rejects an invite, and hears that one was withdrawn", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room();
    await room.edit((update) => update.add(uriOf(bob), "guest").add(uriOf(bea), "guest"));
    await network.quiet();
    const { next_batch } = await sync(network, bea);
    await network.as(bob).leave(room.id, { reason: "busy" });
    expect(await room.isListed(bob)).toBe(false);
    expect(await room.memberOn(A, bob)).toEqual({ membership: "leave", reason: "busy" });
    expect((await sync(network, bob)).rooms?.invite?.[room.id]).toBeUndefined();

    await room.push({ events: [await room.forge(member(carol, "leave", {}, bea))], origin: C, to: B });
    expect((await room.memberOn(B, bea)).membership).toBe("invite");
    await room.edit((update) => update.remove(uriOf(bea)));
    await network.quiet();
    expect(Object.keys((await sync(network, bea, next_batch)).rooms.leave)).toEqual([room.id]);
  });

  it("shows who invited, and hides the invite of a user who is ignored", async () => {
    const network = await Network.of(newDatabase);
    await network.as(bea).setAccountData("m.ignored_user_list", { ignored_users: { [alice]: {} } });
    const { room_id } = await network.as(alice).createRoom({ invite: [bob, bea] });
    await network.quiet();
    const { events } = (await sync(network, bob)).rooms.invite[room_id].invite_state;
    expect(events.map(({ state_key }) => state_key)).toContain(alice);
    expect((await sync(network, bea)).rooms?.invite?.[room_id]).toBeUndefined();
  });

  it("knocks, withdraws, knocks again and is let in", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room({}, { roles: adjust("no_role", ["canKnock"]) });
    await network.as(bob).knock(room.id, { reason: "please" }, [A]);
    expect(await room.memberOn(A, bob)).toEqual({ membership: "knock", reason: "please" });
    expect(Object.keys((await sync(network, bob)).rooms.knock)).toEqual([room.id]);
    await network.as(bob).leave(room.id);
    expect((await room.memberOn(A, bob)).membership).toBe("leave");
    await network.as(bob).knock(room.id);
    await room.edit((update) => update.add(uriOf(bob), "speaker"));
    await network.quiet();
    expect(Object.keys((await sync(network, bob)).rooms.invite)).toEqual([room.id]);
    await network.as(bob).join(room.id);
    await network.quiet();
    expect(await room.stateOn(B)).toEqual(await room.stateOn(A));
  });

  it("refuses a leave that the policy denies", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room(
      { [bob]: "speaker" },
      { roles: adjust("speaker", [], ["canRemoveSelf"]) },
    );
    await expect(network.as(bob).leave(room.id)).rejects.toThrow("canRemoveSelf");
    for (const server of [A, B]) expect((await room.memberOn(server, bob)).membership).toBe("join");
  });

  it("comes back after a removal, and sees nothing of the time between", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room({ [bob]: "speaker" });
    await room.say(alice, "before");
    await room.edit((update) => update.remove(uriOf(bob)));
    await room.say(alice, "between");
    await room.edit((update) => update.add(uriOf(bob), "speaker"));
    await network.quiet();
    await network.as(bob).join(room.id);
    await room.say(alice, "after");
    await network.quiet();
    expect(await room.heardBy(bob)).toEqual(["before", "after"]);
    expect(await room.stateOn(B)).toEqual(await room.stateOn(A));
    expect(JSON.stringify(network.calls)).not.toContain("between");
  });

  it("learns what happened between its template and its join, and what overtook the answer", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room();
    await room.edit((update) => update.add(uriOf(bob), "speaker"));
    await room.say(alice, "unseen");
    network.carry = async ({ request }, deliver) => {
      if (request.endpoint !== "send_join") return deliver();
      await room.edit((update) => update.metadata({ name: "Meanwhile" }));
      const answer = await deliver();
      await room.say(alice, "overtaking");
      await network.quiet();
      return answer;
    };
    await network.quiet();
    await network.as(bob).join(room.id);
    await network.quiet();
    expect(await room.stateOn(B)).toEqual(await room.stateOn(A));
    expect((await room.matrix(B)).state.get("m.room.name").pdu.content.name).toBe("Meanwhile");
    expect(await room.heardBy(bob)).toEqual(["overtaking"]);
  });

  it("follows an upgrade, and can only leave the old room", async () => {
    const network = await Network.of(newDatabase);
    const { room_id } = await network.as(alice).createRoom({ invite: [bob], room_version: "10" });
    await network.quiet();
    await network.as(bob).join(room_id);
    const { replacement_room } = await network.as(alice).upgrade(room_id, { new_version: "12" });
    await network.quiet();
    await network.as(bob).join(replacement_room);
    await network.as(bob).leave(room_id);
    await network.quiet();
    expect((await roomIn(network, room_id).memberOn(A, bob)).membership).toBe("leave");
    expect((await roomIn(network, replacement_room).memberOn(A, bob)).membership).toBe("join");
  });

  it("signs nothing but the membership that it asked for", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room();
    await room.edit((update) => update.add(uriOf(bob), "speaker"));
    for (const change of [
      { type: "m.room.name" },
      { sender: bea },
      { state_key: bea },
      { content: { membership: "ban" } },
    ]) {
      network.carry = async ({ request }, deliver) => {
        const { status, body } = await deliver();
        return {
          status,
          body: request.endpoint === "make_join" ? { ...body, event: { ...body.event, ...change } } : body,
        };
      };
      await expect(network.as(bob).join(room.id, {}, [A])).rejects.toMatchObject({ status: 502 });
    }
    expect(network.calls.map(({ request }) => request.endpoint)).not.toContain("send_join");
  });

  it("countersigns only an invite from the origin's user to its own", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room();
    const create = (await room.matrix(A)).state.get("m.room.create").pdu;
    const invite = async (draft, { origin = A, ...body } = {}) => {
      const { id: eventId, pdu: event } = await room.forge(draft);
      const whole = { room_version: "12", event, invite_room_state: [create], ...body };
      return network.ask(origin, B, { endpoint: "invite", roomId: room.id, eventId, body: whole });
    };
    const good = member(alice, "invite", {}, bob);
    for (const [draft, more] of [
      [member(alice, "join", {}, bob)],
      [{ ...good, type: "m.room.name" }],
      [member(alice, "invite", {}, carol)],
      [member(alice, "invite", {}, `@_mimi:${B}`)],
      [good, { origin: C }],
      [good, { invite_room_state: [] }],
    ])
      expect((await invite(draft, more)).body.errcode).toBe("M_INVALID_PARAM");
    expect((await invite(good, { room_version: "9" })).body.errcode).toBe("M_INCOMPATIBLE_ROOM_VERSION");
    expect(Object.keys((await invite(good)).body.event.signatures)).toEqual([A, B]);
  });
});
