import fc from "fast-check";
import { expect, it } from "vitest";
import { canonicalJson, MatrixError, parseJson, receiveEvents } from "../../src/matrix/index.js";
import { alice, bob, dave, forge, keySource, levels, membership, Server, state } from "../matrix/support.js";
import { fuzzSettings, mutatedText } from "../support/fuzz.js";

const SAMPLES = [
  '{"b":[1,-20,3e2,true,null],"a":{"__proto__":{"10":1,"9":2}}}',
  '{"\\ud83d\\ude00":"\\n\\u0000\\"1.5\\\\","\\uffff":"日本","":9007199254740991}',
  "[[[[{}]]], [], 1.50e1 ]",
];
const TOKENS = ['"', "\\", "{", "}", "[", "]", ",", ":", "-", ".", "e", "0", "\\ud800", "null"];

/** A plainer statement of the canonical form, which sorts real UTF-8 bytes. */
function reference(value) {
  if (Array.isArray(value)) return `[${value.map(reference).join()}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const keys = Object.keys(value).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  return `{${keys.map((key) => `${JSON.stringify(key)}:${reference(value[key])}`).join()}}`;
}

function tryParse(text) {
  try {
    return parseJson(text);
  } catch (error) {
    expect(error).toBeInstanceOf(MatrixError);
  }
}

it("refuses with a typed error, or gives a canonical form that reads back to itself", () => {
  let accepted = 0;
  const property = fc.property(mutatedText(SAMPLES, TOKENS), (text) => {
    const value = tryParse(text);
    if (value === undefined) return;
    accepted++;
    const canonical = canonicalJson(value);
    expect(canonical).toBe(reference(JSON.parse(text)));
    expect(canonicalJson(parseJson(Buffer.from(canonical).toString()))).toBe(canonical);
  });
  fc.assert(property, fuzzSettings());
  expect(accepted).toBeGreaterThan(0);
});

it("refuses nesting that would exhaust the stack", () => {
  const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
  expect(canonicalJson(parseJson(nested(1000)))).toBe(nested(1000));
  expect(() => parseJson(nested(100_000))).toThrow("nested more than 1000 deep");
});

it("gives every mutated event exactly one outcome, even with its signature taken on trust", async () => {
  const { room, history, log } = Server.withRoom("11");
  const signed = { mxid: dave, token: "t", signatures: { "id.test": { "ed25519:0": "x" } } };
  const drafts = [
    levels("11", alice, { [bob]: 1 }, { events: { a: 1 } }),
    membership(alice, "invite", dave, { third_party_invite: { signed } }),
    membership(dave, "join", dave, { join_authorised_via_users_server: alice }),
    state(alice, "m.room.redaction", { redacts: room.extremities[0].id }),
  ];
  const samples = [log[0], ...drafts.map((draft) => forge(room, draft).pdu)].map((pdu) =>
    JSON.stringify(pdu),
  );
  const keys = () => [{ keyId: "ed25519:1", validUntil: Infinity, verify: () => true }];
  const property = fc.asyncProperty(mutatedText(samples, TOKENS), async (text) => {
    const { events, waiting, dropped, known } = await receiveEvents(room, [tryParse(text)], {
      ...keySource,
      keys,
      history,
    });
    expect([...events, ...waiting, ...dropped, ...known]).toHaveLength(1);
  });
  await fc.assert(property, fuzzSettings(500));
});
