import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  authorize,
  InputError,
  loadRoom,
  roomFromJson,
  updateFromJson,
  verdictToJson,
} from "../../src/index.js";
import { room as anyRoom } from "../support/arbitrary-room.js";
import { scenario, update as anyUpdate } from "../support/arbitrary-update.js";
import { fuzzSettings, mutatedBytes } from "../support/fuzz.js";
import { referenceSummary, summary, toHex } from "../support/reference-compare.js";
import { referenceVerdict } from "../support/reference-evaluator.js";
import { roomFile } from "../support/reference-room.js";
import { CURRENT, PROFILES } from "../support/reference-wire.js";
import { commit, raw, role, smallRoom } from "../support/small-room.js";

function expectVerdict(verdict) {
  expect(verdict._tag).toBe(verdict.allowed ? "Right" : "Left");
  if (!verdict.allowed) expect(verdict.violations.length).toBeGreaterThan(0);
  JSON.stringify(verdictToJson(verdict));
}

/** `value` with one part, at any depth, replaced by `junk`. */
function spoiled(value, [step, ...path], junk) {
  const keys = typeof value === "object" && value && !(value instanceof Uint8Array) ? Object.keys(value) : [];
  if (step === undefined || keys.length === 0) return junk;
  const key = keys[step % keys.length];
  return Object.assign(Array.isArray(value) ? [] : {}, value, { [key]: spoiled(value[key], path, junk) });
}

describe.each(PROFILES)("in %s", (profile) => {
  const cases = fc.sample(scenario(profile, 6), { seed: 1, numRuns: 25 }).flatMap(([plain, updates]) => {
    const room = roomFromJson(roomFile(plain));
    return updates.map((aim) => ({ plain, room, update: updateFromJson(aim(plain), room) }));
  });
  const anyCase = fc.nat(cases.length - 1).map((at) => cases[at]);

  test("any bytes as a proposal get the reference's verdict", () => {
    const samples = cases.flatMap(({ update }) =>
      update.proposals.flatMap(({ bytes }) => (bytes ? [bytes] : [])),
    );
    const bytes = fc.oneof(
      { weight: 9, arbitrary: mutatedBytes(samples) },
      { weight: 1, arbitrary: fc.uint8Array() },
    );
    const property = fc.property(anyCase, bytes, ({ plain, room }, bytes) => {
      const update = commit(
        { user: plain.components.participant_list.participants[0].user },
        raw(toHex(bytes)),
      );
      const verdict = authorize(room, updateFromJson(update, room));
      const wanted = referenceSummary(referenceVerdict(plain, update));
      expectVerdict(verdict);
      // The reference does not know the ten further components.
      const isForAnother =
        room.registry.layout(bytes[0] * 256 + bytes[1]) && wanted.reasons?.[0] === "unknown_component";
      if (!isForAnother) expect(summary(verdict)).toEqual(wanted);
    });
    fc.assert(property, fuzzSettings(1500));
  }, 0);

  test("any value as an update, or as any part of one, gets a verdict", () => {
    const junk = fc.oneof(
      fc.anything({
        maxDepth: 2,
        withBigInt: true,
        withBoxedValues: true,
        withDate: true,
        withMap: true,
        withNullPrototype: true,
        withSet: true,
        withSparseArray: true,
        withTypedArray: true,
      }),
      fc.constantFrom(Symbol("s"), () => {}, "\ud800", -1, 2 ** 32, 0.5, NaN),
    );
    const path = fc.array(fc.nat(11), { maxLength: 7, size: "max" });
    const property = fc.property(anyCase, path, junk, ({ room, update }, path, junk) =>
      expectVerdict(authorize(room, spoiled(update, path, junk))),
    );
    fc.assert(property, fuzzSettings(1500));
  }, 0);

  test("any bytes as a dictionary are an InputError, or a room that keeps them and can be judged in", () => {
    const plains = fc.sample(fc.noBias(anyRoom(profile)), { seed: 2, numRuns: 10 });
    const samples = plains.map((plain) => Buffer.from(roomFile(plain).dictionary, "hex"));
    const property = fc.property(mutatedBytes(samples), anyUpdate(profile), (bytes, aim) => {
      let room;
      try {
        room = loadRoom(bytes);
      } catch (error) {
        return void expect(error).toBeInstanceOf(InputError);
      }
      expect(toHex(room.dictionary())).toBe(toHex(bytes));
      expectVerdict(authorize(room, updateFromJson(aim(plains[0]), cases[0].room)));
    });
    fc.assert(property, fuzzSettings(400));
  }, 0);
});

describe("an update that is not what its type says", () => {
  const room = roomFromJson(smallRoom(CURRENT, { roles: [role(CURRENT, 2, "member")], users: { ann: 2 } }));
  const by = (fields) => ({ sender: { user: "ann", ...fields }, proposals: [] });
  const holding = (proposal) => commit("ann", proposal);

  test.each([
    [null, "expected an update, found null"],
    [{ sender: { user: "ann" } }, "expected a list of proposals, found nothing"],
    [{ sender: null, proposals: [] }, "sender: expected a sender, found null"],
    [holding(7), "expected a proposal, found 7"],
    [holding({ type: "psk", sender: 7 }), "sender: expected a sender, found 7"],
    [by({ user: 7 }), "sender.user: expected a user, as text or bytes, found 7"],
    [by({ type: "Member" }), 'did you mean "member"?'],
    [by({ claims: {} }), "sender.claims: expected a list, found an object"],
    [by({ claims: [null] }), "sender.claims[0]: expected a claim with a claim_id, found null"],
    [by({ claims: [{ claim_id: { credential_type: 2, id: "org" } }] }), "sender.claims[0].claim_value"],
    [by({ joinCodeRole: "2" }), "sender.joinCodeRole: expected a whole number"],
    [holding({ type: "remove", leaf: -1 }), "leaf: expected a whole number"],
    [holding({ type: "add", user: "\ud800" }), "user: the text holds half of a surrogate pair"],
    [holding({ type: "app_data_update", bytes: "002202" }), "expected an AppDataUpdate as a Uint8Array"],
    [holding({ type: "constructor" }), 'unknown proposal type "constructor"'],
  ])("%j is malformed", (update, words) => {
    expect(authorize(room, update).violations).toMatchObject([
      { reason: "malformed", message: expect.stringContaining(words) },
    ]);
  });

  test("claims of null are none", () => expect(authorize(room, by({ claims: null })).allowed).toBe(true));

  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const unreadable = Object.defineProperty(new Error(), "message", {
    get() {
      throw new Error("again");
    },
  });
  test.each([
    ["a revoked proxy", () => revoked.proxy],
    ["an error whose message throws", () => unreadable],
    ["an error whose message is a symbol", () => Object.assign(new Error(), { message: Symbol("s") })],
    ["an object without a prototype", () => Object.create(null)],
  ])("is malformed even if reading it throws %s", (_, thrown) => {
    const trap = new Proxy(
      {},
      {
        get() {
          throw thrown();
        },
      },
    );
    for (const update of [trap, holding(trap), { sender: trap, proposals: [] }])
      expect(summary(authorize(room, update))).toEqual({ reasons: ["malformed"] });
  });

  test("a client that is no object is an InputError with its place", () => {
    expect(() => loadRoom(room.dictionary(), { clients: [{ leaf: 0, user: "ann" }, null] })).toThrow(
      new InputError("expected a client, found null", ["clients", 1]),
    );
  });
});
