import fc from "fast-check";
import { expect, it } from "vitest";
import { A, B, bea, bob, member, message, Network } from "../support/federation.js";
import { fuzzSettings } from "../support/fuzz.js";

const ODD = [
  null,
  true,
  -1,
  1.5,
  2 ** 53,
  "",
  "\0",
  "\ud800",
  "x".repeat(3000),
  [],
  [[]],
  {},
  JSON.parse('{"__proto__":1}'),
];

const pathsIn = (value, path = []) => [
  path,
  ...(typeof value === "object" && value
    ? Object.entries(value).flatMap(([key, inner]) => pathsIn(inner, [...path, key]))
    : []),
];

function replaced(value, [key, ...rest], odd) {
  if (key === undefined) return odd;
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, {
    [key]: replaced(value[key], rest, odd),
  });
}

it("answers any request from another server without an internal error", async () => {
  const network = await Network.of(async () => ":memory:");
  const room = await network.room({ [bob]: "speaker", [bea]: "speaker" });
  const eventId = await room.say(bob, "hello");
  await network.as(bob).setTyping(room.id, { typing: true });
  await network.as(bob).sendReceipt(room.id, "m.read", eventId);
  await network.as(bob).setPresence({ presence: "online", status_msg: "here" });
  await network.as(bob).sendToDevice("org.example", { messages: { [`@alice:${A}`]: { "*": {} } } });
  await network.as(bea).leave(room.id);
  await network.quiet();
  const reads = [
    ...["event", "state", "event_auth"].map((endpoint) => ({ endpoint, roomId: room.id, eventId })),
    { endpoint: "backfill", roomId: room.id, v: [eventId], limit: 5 },
    {
      endpoint: "get_missing_events",
      roomId: room.id,
      body: { earliest_events: [], latest_events: [eventId], limit: 5, min_depth: 0 },
    },
  ];
  const calls = [...network.calls, ...reads.map((request) => ({ origin: B, destination: A, request }))];
  const drafts = [
    member(bob, "join", { displayname: "Bob", reason: "" }),
    message(bob, "hello"),
    { type: "m.room.redaction", sender: bob, content: { redacts: eventId } },
  ];
  const odd = fc.constantFrom(...ODD, undefined);
  let count = 0;

  const property = fc.asyncProperty(
    fc.constantFrom(...calls),
    fc.constantFrom(...drafts),
    fc.noBias(fc.nat()),
    odd,
    async (call, draft, at, value) => {
      const mutate = (json) => replaced(json, pathsIn(json)[at % pathsIn(json).length], value);
      const request = mutate({ ...call.request, ...(call.request.txnId && { txnId: `${count++}` }) });
      const { status } = await network.hub(call.destination).federation.handle(request, call);
      expect(status).toBeLessThan(500);
      // Mutated before it is signed, an event gets past the signature check.
      const event = await room.forge(mutate(draft) ?? {}, { signer: B }).catch(() => undefined);
      if (event) expect((await room.push({ events: [event] })).status).toBe(200);
    },
  );
  await fc.assert(property, fuzzSettings(200));
});
