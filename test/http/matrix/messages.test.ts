import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import { bodies, homeserver, relatesTo, text } from "../../support/matrix-api.js";

const FORBIDDEN = "403 M_FORBIDDEN";
const ids = (events) => events.map(({ event_id }) => event_id);
const edited = (id, body) =>
  text(`* ${body}`, { ...relatesTo("m.replace", id), "m.new_content": text(body) });

describe.each(STORES)("history on %s", (_, newDatabase) => {
  it("pages both ways with no gap or repeat, while events arrive and across a restart", async () => {
    const database = await newDatabase();
    const first = await homeserver(database);
    const room = await first.alice.create();
    const sent = Array.from({ length: 11 }, (_, at) => `m${at}`);
    for (const body of sent) await first.alice.say(room, body);
    let page = await first.alice.messages(room, { limit: 4 });
    const all = [...page.chunk];
    await first.hub.close();
    const { alice } = await homeserver(database);
    const late = [];
    while (page.end) {
      late.push(`late${late.length}`);
      await alice.say(room, late.at(-1));
      page = await alice.messages(room, { limit: 4, from: page.end });
      all.push(...page.chunk);
    }
    expect(bodies(all).reverse()).toEqual(sent);
    expect(all.at(-1).type).toBe("m.room.create");
    const forward = [];
    for (let from; from !== null; from = page.end ?? null) {
      page = await alice.messages(room, { dir: "f", limit: 9, from });
      forward.push(...page.chunk);
    }
    expect(ids(forward).slice(0, all.length)).toEqual(ids(all).reverse());
    expect(bodies(forward)).toEqual([...sent, ...late]);
  });

  it("bundles, lists and forgets relations", async () => {
    const { alice, bob, roomWith } = await homeserver(await newDatabase());
    const room = await roomWith([bob]);
    const [root, other] = [await alice.say(room, "root"), await alice.say(room, "other")];
    const first = await bob.say(room, "one", relatesTo("m.thread", root));
    await alice.say(room, "aside", relatesTo("m.thread", other));
    const second = await bob.say(room, "two", relatesTo("m.thread", root));
    const change = await bob.send(room, edited(second, "2"));
    const thumb = relatesTo("m.annotation", root, { key: "👍" });
    const reaction = await bob.send(room, thumb, "m.reaction");
    expect(await bob.trySend(room, thumb, "m.reaction")).toBe("400 M_DUPLICATE_ANNOTATION");
    expect(await alice.trySend(room, edited(second, "mine"))).toBe(FORBIDDEN);
    expect(await bob.trySend(room, text("x", relatesTo("m.thread", first)))).toBe("400 M_UNKNOWN");

    expect((await bob.get(`/rooms/${room}/event/${root}`)).unsigned["m.relations"]["m.thread"]).toMatchObject(
      {
        count: 2,
        current_user_participated: true,
        latest_event: {
          event_id: second,
          unsigned: { "m.relations": { "m.replace": { event_id: change } } },
        },
      },
    );
    const related = (rest) => bob.get(`/v1/rooms/${room}/relations/${root}${rest}`);
    const page = await related("?limit=2");
    expect(ids(page.chunk)).toEqual([reaction, second]);
    expect(await related(`?from=${page.next_batch}`)).toMatchObject({ chunk: [{ event_id: first }] });
    expect(ids((await related("/m.thread/m.room.message?dir=f")).chunk)).toEqual([first, second]);
    expect(ids((await related("?recurse=true")).chunk)).toContain(change);
    const threads = await bob.get(`/v1/rooms/${room}/threads?limit=1`);
    const more = await bob.get(`/v1/rooms/${room}/threads?from=${threads.next_batch}`);
    expect([ids(threads.chunk), ids(more.chunk)]).toEqual([[root], [other]]);
    expect(ids((await bob.get(`/v1/rooms/${room}/threads?include=participated`)).chunk)).toEqual([root]);

    expect(await bob.redact(room, reaction)).toBe("200");
    expect((await related("/m.annotation")).chunk).toEqual([]);
    expect(await bob.trySend(room, thumb, "m.reaction")).toBe("200");
  });
});

describe("reading", () => {
  it("gives an event's context, and filters a page", async () => {
    const { alice, bob, roomWith } = await homeserver();
    const room = await roomWith([bob]);
    const sent = [];
    for (const body of "abcdefg") sent.push(await (body === "g" ? bob : alice).say(room, body));
    const filter = JSON.stringify({ lazy_load_members: true });
    const around = await bob.get(`/rooms/${room}/context/${sent[3]}?limit=4&filter=${filter}`);
    expect([around.events_before, [around.event], around.events_after].map(bodies)).toEqual([
      ["c", "b"],
      ["d"],
      ["e", "f"],
    ]);
    expect(around.state.filter(({ type }) => type === "m.room.member")).toMatchObject([
      { state_key: alice.id },
    ]);
    expect(bodies((await bob.messages(room, { from: around.start })).chunk)).toEqual(["a"]);
    expect(bodies((await bob.messages(room, { from: around.end, to: around.start })).chunk)).toEqual([
      ..."fedcb",
    ]);
    const last = await bob.messages(room, { dir: "f", from: around.end, filter });
    expect(last).toMatchObject({ chunk: [{ event_id: sent[6] }], state: [{ state_key: bob.id }] });
    expect(await bob.outcome("GET", `/rooms/${room}/messages?dir=b&from=nonsense`)).toBe(
      "400 M_INVALID_PARAM",
    );
    expect(await bob.outcome("GET", `/rooms/${room}/messages`)).toBe("400 M_MISSING_PARAM");
    expect(await bob.outcome("GET", `/rooms/${room}/context/$none`)).toBe("404 M_NOT_FOUND");
  });

  it("ends a page short when its filter passes over too much, and says where to go on", async () => {
    const { alice } = await homeserver(":memory:", { clients: { limits: { skippedEvents: 5 } } });
    const room = await alice.create();
    const filter = JSON.stringify({ types: ["m.room.create"] });
    const pages = [await alice.messages(room, { filter })];
    while (pages.at(-1).end) pages.push(await alice.messages(room, { filter, from: pages.at(-1).end }));
    expect(pages[0].chunk).toEqual([]);
    expect(pages.flatMap(({ chunk }) => chunk)).toMatchObject([{ type: "m.room.create" }]);
  });
});

describe("sending", () => {
  it("takes a transaction once for each device, and tells only that device its ID", async () => {
    const { alice, user } = await homeserver();
    const [room, phone] = [await alice.create(), user("alice", "PHONE")];
    const put = async (device) =>
      (await device.ok("PUT", `/rooms/${room}/send/m.room.message/same`, text("hi"))).event_id;
    const [one, again, other] = await Promise.all([put(alice), put(alice), put(phone)]);
    expect([again === one, other === one]).toEqual([true, false]);
    const { chunk } = await alice.messages(room, { filter: JSON.stringify({ types: ["m.room.message"] }) });
    expect(Object.fromEntries(chunk.map((event) => [event.event_id, event.unsigned.transaction_id]))).toEqual(
      { [one]: "same" },
    );
  });

  it("redacts one's own, and another's only with the capability", async () => {
    const { alice, bob, roomWith } = await homeserver();
    const room = await roomWith([bob]);
    const [hers, his] = [await alice.say(room, "hers"), await bob.say(room, "his")];
    expect(await bob.redact(room, hers)).toBe(FORBIDDEN);
    expect(await bob.trySend(room, { redacts: hers }, "m.room.redaction")).toBe(FORBIDDEN);
    expect(await bob.redact(room, "$none")).toBe("404 M_NOT_FOUND");
    await alice.send(room, { redacts: his, reason: "rude" }, "m.room.redaction");
    const event = await bob.get(`/rooms/${room}/event/${his}`);
    expect([event.content, event.unsigned.redacted_because.content.reason]).toEqual([{}, "rude"]);
  });

  it("refuses what is malformed or too large", async () => {
    const { alice } = await homeserver();
    const room = await alice.create();
    expect(await alice.trySend(room, { body: "no type" })).toBe("400 M_BAD_JSON");
    expect(await alice.trySend(room, text("half", { n: 0.5 }))).toBe("400 M_BAD_JSON");
    expect(await alice.trySend(room, text("x".repeat(70_000)))).toBe("413 M_TOO_LARGE");
    expect(await alice.trySend(room, { membership: "join" }, "m.room.member")).toBe(FORBIDDEN);
  });

  const image = { msgtype: "m.image", body: "cat", url: "mxc://a.example/cat" };
  it.each([
    ["canSendMessage", () => [text("hi")]],
    ["canReplyToMessage", (id) => [text("hi", { "m.relates_to": { "m.in_reply_to": { event_id: id } } })]],
    ["canStartTopic", (id) => [text("hi", relatesTo("m.thread", id))]],
    ["canEditOwnMessage", (id) => [edited(id, "new")]],
    ["canReactToMessage", (id) => [relatesTo("m.annotation", id, { key: "x" }), "m.reaction"]],
    ["canDeleteOwnMessage", (id) => [{ redacts: id }, "m.room.redaction"]],
    ["canSendLink", () => [text("see https://b.example")]],
    ["canUploadImage", () => [image]],
    ["canUploadVideo", () => [{ algorithm: "m.megolm.v1.aes-sha2", ciphertext: "AA" }, "m.room.encrypted"]],
    ["canStartCall", () => [{ call_id: "1" }, "m.call.invite"]],
  ])("needs %s", async (capability, event) => {
    const { bob, roomWith, withhold } = await homeserver();
    const room = await roomWith([bob]);
    const [one, two] = [await bob.say(room, "one"), await bob.say(room, "two")];
    expect(await bob.trySend(room, ...event(one))).toBe("200");
    await withhold(room, capability);
    const [content, type = "m.room.message"] = event(two);
    const refusal = await bob.call("PUT", `/rooms/${room}/send/${type}/x`, content);
    expect(refusal.json).toEqual({ errcode: "M_FORBIDDEN", error: expect.stringContaining(capability) });
  });

  it("sends in a user's name what the policy allows and the level does not", async () => {
    const { bob, roomWith, withhold } = await homeserver();
    const room = await roomWith([bob]);
    await withhold(room, "canDeleteOwnReaction");
    const id = await bob.say(room, "oops");
    expect(await bob.redact(room, id)).toBe("200");
    expect((await bob.get(`/rooms/${room}/event/${id}`)).unsigned.redacted_because).toMatchObject({
      sender: "@_mimi:a.example",
      content: { "org.mimi_policy.actor": { user_id: bob.id } },
    });
  });
});
