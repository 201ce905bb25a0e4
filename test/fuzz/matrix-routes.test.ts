import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { STORES } from "../support/databases.js";
import { fuzzSettings, mutatedText } from "../support/fuzz.js";
import { homeserver, relatesTo, text } from "../support/matrix-api.js";

const IN_BODY = ["\\u0000", "\\ud800", "null", "[]", "{}", "-1", "1e99", "0.5", '"', '"__proto__":1,'];
const IN_PATH = ["%00", "%ED%A0%80", "%", "/", "%2F", "9".repeat(20), "x".repeat(3000), "__proto__"];

function samplesFor(room, event, { alice, bob }) {
  const [base, own] = [`/v3/rooms/${room}`, `/v3/user/${alice.id}`];
  const filter = { room: { timeline: { limit: 2, types: ["m.*"] }, state: { lazy_load_members: true } } };
  const initial_state = [
    { type: "m.room.encryption", content: { algorithm: "m.megolm.v1.aes-sha2" } },
    { type: "m.room.join_rules", content: { join_rule: "knock" } },
    { type: "m.room.power_levels", content: { users: { [bob.id]: 50 }, invite: 50 } },
  ];
  return [
    ["POST", "/v3/createRoom", { name: "n", invite: [bob.id], initial_state, creation_content: { a: "b" } }],
    ["POST", `${base}/invite`, { user_id: "@carol:a.example", reason: "r" }],
    ["POST", `/v3/join/${room}?via=b.example`, { reason: "r" }],
    ["PUT", `${base}/send/m.room.message/t`, text("b", relatesTo("m.thread", event))],
    ["PUT", `${base}/redact/${event}/t`, { reason: "r" }],
    ["PUT", `${base}/state/m.room.power_levels/`, { users: { [alice.id]: 100, [bob.id]: 50 }, ban: 100 }],
    ["PUT", `${base}/state/m.room.member/${alice.id}`, { membership: "join", displayname: "A" }],
    ["PUT", `${base}/state/m.room.canonical_alias`, { alt_aliases: [] }],
    ["PUT", `${base}/state/m.room.topic`, { topic: "t" }],
    ["PUT", `${base}/state/org.example/key`, { a: "b" }],
    ["PUT", `${base}/typing/${alice.id}`, { typing: true, timeout: 1 }],
    ["POST", `${base}/receipt/m.read/${event}`, { thread_id: "main" }],
    ["PUT", `/v3/presence/${alice.id}/status`, { presence: "online", status_msg: "s" }],
    ["PUT", `/v3/profile/${alice.id}/displayname`, { displayname: "A" }],
    ["PUT", "/v3/sendToDevice/a.b/t", { messages: { [alice.id]: { "*": { a: "b" } } } }],
    ["PUT", `${own}/rooms/${room}/tags/u.t`, { order: 1 }],
    ["PUT", `${own}/account_data/m.ignored_user_list`, { ignored_users: { "@c:b.example": {} } }],
    ["POST", `${own}/filter`, filter],
    ["POST", "/v3/publicRooms", { limit: 1, since: "p0", filter: { generic_search_term: "a" } }],
    ["GET", `/v3/sync?since=s1_1&filter=${JSON.stringify(filter)}`],
    ["GET", `${base}/messages?dir=b&from=s9&to=s1&limit=3`],
    ["GET", `${base}/context/${event}?limit=3`],
    ["GET", `${base}/members?at=s5&membership=join`],
    ["GET", `/v1/rooms/${room}/relations/${event}/m.thread?limit=1&from=s9`],
    ["GET", "/v3/directory/room/%23a:a.example"],
  ];
}

describe.each(STORES)("on %s", (_, newDatabase) => {
  test("a damaged Matrix request is answered or refused, and the room stays sound", async () => {
    const server = await homeserver(await newDatabase());
    const { app, hub, alice, bob, roomWith, uriOf } = server;
    const room = await roomWith([bob]);
    const samples = samplesFor(room, await bob.say(room, "hi"), server);
    let turn = 0;
    const ask = async ([method, path, body]) => {
      const url = `/_matrix/client${path.replace(/\/t$/, () => `/t${turn++}`)}`;
      const response = await app.request(url, {
        method,
        body,
        headers: { Authorization: "Bearer alice/ONE" },
      });
      expect(response.status).toBeLessThan(500);
      return response.status;
    };
    for (const [method, path, body] of samples.slice(0, -1))
      expect([path, await ask([method, path, JSON.stringify(body)])]).toEqual([path, 200]);
    const mutants = samples.flatMap(([method, path, body]) => [
      mutatedText([path], IN_PATH).map((mutant) => [method, mutant, JSON.stringify(body)]),
      ...(body ? [mutatedText([JSON.stringify(body)], IN_BODY).map((mutant) => [method, path, mutant])] : []),
    ]);
    await fc.assert(
      fc.asyncProperty(fc.oneof(...mutants), async (request) => void (await ask(request))),
      fuzzSettings(300),
    );
    await alice.sync();
    expect((await hub.verify(await uriOf(room))).ok).toBe(true);
  });
});
