import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { roomFromJson } from "../../src/index.js";
import { room as anyRoom } from "../support/arbitrary-room.js";
import { scenario } from "../support/arbitrary-update.js";
import { fuzzSettings } from "../support/fuzz.js";
import { describeOutside, readOutsideJson } from "../support/outside.js";
import { judge, reasonsOf, referenceSummary, summary } from "../support/reference-compare.js";
import { referenceVerdict } from "../support/reference-evaluator.js";
import { participantsOf, readRoomFile, rolesOf, roomFile } from "../support/reference-room.js";
import { PROFILES } from "../support/reference-wire.js";
import { commit, reassign } from "../support/small-room.js";

describeOutside("the reference evaluator", "vectors/mimi/authorization.json", () => {
  test("gives a second implementation's dictionaries, and exactly its reasons", () => {
    for (const { name, room, update, expect: wanted } of readOutsideJson("vectors/mimi/authorization.json")) {
      expect(referenceSummary(referenceVerdict(readRoomFile(room), update)), name).toMatchObject(
        wanted.allowed ? { dictionary: wanted.dictionary } : { reasons: wanted.reasons.toSorted() },
      );
    }
  });
});

function agreedVerdict(plain, room, update) {
  const wanted = referenceSummary(referenceVerdict(plain, update));
  const found = summary(judge(room, update));
  if (JSON.stringify(found) !== JSON.stringify(wanted))
    expect(found, JSON.stringify({ room: plain, update })).toEqual(wanted);
  return wanted;
}

describe.each(PROFILES)("authorize in %s", (profile) => {
  test("agrees with the reference, on updates that reach every reason", () => {
    const seen = { allowed: 0, allowedWithSeveralSenders: 0 };
    const settings = fuzzSettings(250);
    const updatesPerRoom = 12;
    const agrees = fc.property(scenario(profile, updatesPerRoom), ([plain, updates]) => {
      const room = roomFromJson(roomFile(plain));
      for (const update of updates.map((aim) => aim(plain))) {
        const wanted = agreedVerdict(plain, room, update);
        for (const outcome of wanted.reasons ?? ["allowed"]) seen[outcome] = (seen[outcome] ?? 0) + 1;
        const senders = new Set(
          update.proposals.map((it) => JSON.stringify((it.sender ?? update.sender).user)),
        );
        if (!wanted.reasons && senders.size > 1) seen.allowedWithSeveralSenders++;
      }
    });
    fc.assert(agrees, { ...settings, endOnFailure: true });
    if (process.env.FUZZ_RUNS) console.log(profile, seen);

    const { allowed, allowedWithSeveralSenders, ...denials } = seen;
    expect(Object.keys(denials).sort()).toEqual(reasonsOf(profile));
    expect(allowed).toBeGreaterThan(0.15 * settings.numRuns * updatesPerRoom);
    expect(allowedWithSeveralSenders).toBeGreaterThan(0.01 * settings.numRuns * updatesPerRoom);
  }, 0);

  // Random updates seldom meet the narrowest rules, such as those for giving and taking voice.
  test("agrees with it on every role change that a participant could propose", () => {
    const agrees = fc.property(fc.noBias(anyRoom(profile)), (plain) => {
      const room = roomFromJson(roomFile(plain));
      for (const { user } of participantsOf(plain))
        for (const index of participantsOf(plain).keys())
          for (const { role_index } of rolesOf(plain))
            agreedVerdict(plain, room, commit({ user }, reassign(index, role_index)));
    });
    fc.assert(agrees, { ...fuzzSettings(80), endOnFailure: true });
  }, 0);
});
