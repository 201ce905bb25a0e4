import fc from "fast-check";
import { expect, it } from "vitest";
import { authorizeInState, MatrixError, receiveEvents, signEvent } from "../../src/matrix/index.js";
import {
  alice,
  bob,
  carol,
  dave,
  forge,
  keyOf,
  keySource,
  levels,
  membership,
  message,
  Server,
  state,
  topic,
  VERSIONS,
} from "../matrix/support.js";
import { fuzzSettings } from "../support/fuzz.js";

const ODD = [undefined, null, true, 0, -1, 2 ** 53 - 1, "", "@", "__proto__", alice, carol, [], [null], {}];
const TYPES = ["create", "member", "power_levels", "join_rules", "redaction"].map((name) => `m.room.${name}`);

function pathsIn(value, path = []) {
  if (typeof value !== "object" || value === null) return [];
  return Object.keys(value).flatMap((key) => [[...path, key], ...pathsIn(value[key], [...path, key])]);
}

function withValue(target, [key, ...rest], value) {
  const child = rest.length > 0 ? withValue(target[key], rest, value) : value;
  return Array.isArray(target) ? target.with(Number(key), child) : { ...target, [key]: child };
}

it.each(VERSIONS)(
  "a mutated, signed event of version %s is judged, and never throws",
  async (version) => {
    const { room, history } = Server.withRoom(version);
    const target = room.state.get("m.room.join_rules").id;
    const signed = { mxid: dave, token: "t", signatures: { "id.test": { "ed25519:0": "x" } } };
    const samples = [
      message(bob),
      topic(bob, "tea"),
      levels(version, bob, { [bob]: 50 }, { events: { "m.room.topic": 1 }, notifications: { room: 1 } }),
      membership(bob, "ban", carol),
      membership(dave, "join", dave, { join_authorised_via_users_server: bob }),
      membership(bob, "invite", dave, { third_party_invite: { signed } }),
      state(bob, "m.room.join_rules", { join_rule: "restricted", allow: [] }),
      state(bob, "m.room.server_acl", { allow: ["*"], deny: ["c.*"] }),
      { type: "m.room.redaction", sender: bob, redacts: target, content: { redacts: target } },
    ].map((draft) => forge(room, draft).pdu);
    // A second branch, so that whatever is accepted is also resolved.
    const rival = forge(room, membership(alice, "ban", dave)).pdu;

    const values = [...ODD, ...TYPES, ...room.state.events().map(({ id }) => id)];
    const edit = fc.tuple(fc.noBias(fc.nat()), fc.constantFrom(...values));
    const seen = new Set();
    const edited = [fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 2 })];
    const property = fc.asyncProperty(...edited, async (sample, edits) => {
      let pdu = edits.reduce((event, [at, value]) => {
        const paths = pathsIn(event);
        return withValue(event, paths[at % paths.length], value);
      }, sample);
      // What cannot be signed is sent as it is.
      if (pdu.content && pdu.signatures) {
        try {
          ({ pdu } = signEvent(room.version, pdu, keyOf("b.test")));
        } catch (error) {
          expect(error).toBeInstanceOf(MatrixError);
        }
      }
      const step = await receiveEvents(room, [pdu, rival], { ...keySource, history });
      expect(step.events.length + step.dropped.length + step.waiting.length).toBe(2);
      if (step.dropped.length > 0) seen.add("dropped");
      for (const { event, status, stateBefore } of step.events) {
        seen.add(status);
        if (status === "accepted")
          expect(authorizeInState(room.version, event.pdu, stateBefore)).toBeUndefined();
      }
    });
    await fc.assert(property, fuzzSettings(250));
    expect([...seen]).toEqual(expect.arrayContaining(["accepted", "rejected", "dropped"]));
  },
  0,
);
