import fc from "fast-check";
import { expect, test } from "vitest";
import { authorize, InputError } from "../../src/index.js";
import { DeniedError, GroupView, Member } from "../../src/mls/index.js";
import { toHex } from "../../src/tls/bytes.js";
import { answerOf, answers, forgeCommit } from "../support/mls-forge.js";
import { ALICE, BOB, CATHY, DAVE, threeMembers, trusting } from "../support/mls.js";

const step = fc.record({
  how: fc.constantFrom("commit", "commit", "commit", "propose", "update", "self_remove", "join", "restart"),
  what: fc.constantFrom("add", "add", "client", "remove", "ban", "kick", "role", "rename", "nothing"),
  by: fc.noBias(fc.nat(20)),
  user: fc.constantFrom(ALICE, BOB, CATHY, DAVE, "mimi://c.example/u/erin"),
  role: fc.constantFrom("ordinary_user", "group_admin"),
  path: fc.boolean(),
});

function proposalsFor(group, device, { what, user, role }) {
  const edits = {
    add: (update) => update.add(user, role).addClient(user),
    client: (update) => update.addClient(user),
    remove: (update) => update.remove(user),
    ban: (update) => update.ban(user),
    kick: (update) => update.kick(user),
    role: (update) => update.setRole(user, role),
    rename: (update) => update.metadata({ name: user }),
    nothing: (update) => update,
  };
  try {
    return group.edit(device, edits[what]);
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

async function play(group, chosen, seen) {
  const device = group.devices[chosen.by % group.devices.length];
  const proposals = proposalsFor(group, device, chosen);
  const newcomers = await Promise.all(
    proposals.filter(({ type }) => type === "add").map(({ user }) => group.device(user)),
  );
  const intents = proposals.filter(({ type }) => type !== "add");
  const adds = newcomers.map(({ keyPackage }) => ({ type: "add", keyPackage: keyPackage.keyPackage }));
  if (chosen.how === "restart") {
    group.view = GroupView.restore(group.view.save(), trusting);
    device.member = Member.restore(device.member.save(), trusting);
  } else if (chosen.how === "join") {
    const sent = await group
      .prepareJoin(await group.device(chosen.user))
      .catch((error) => void expect(error).toBeInstanceOf(DeniedError));
    if (sent) seen.add((await group.deliver(sent)).sender.type);
  } else if (chosen.how !== "commit") {
    for (const intent of chosen.how === "propose" ? intents : [{ type: chosen.how }]) {
      const sent = await group
        .prepareProposal(device, intent)
        .catch((error) => void expect(error.code).toBe("replayed"));
      if (sent) await group.deliver(sent);
    }
  } else {
    const pending = group.view.pending().map(({ reference }) => ({ reference }));
    // First with every pending proposal, and if that is refused, without any.
    for (const references of pending.length > 0 ? [pending, []] : [[]]) {
      const options = {
        newcomers,
        path: chosen.path,
        references: references.map(({ reference }) => reference),
      };
      const sent = await group.prepareCommit(device, intents, options).catch((error) => ({ error }));
      const own = answerOf({ ok: !sent.error, error: sent.error });
      const withoutPath = own === "invalid_proposal" ? { path: false } : {};
      const message =
        sent.message ?? (await forgeCommit(group, device, [...references, ...intents, ...adds], withoutPath));
      expect([...new Set(await answers(group, message, device))]).toEqual([own]);
      if (references.length === 0 && own !== "invalid_proposal")
        expect(authorize(group.view.room, { sender: { user: device.user }, proposals }).allowed).toBe(
          !sent.error,
        );
      seen.add(`${sent.error?.code ?? "accepted"}${references.length > 0 ? " by reference" : ""}`);
      if (!sent.error) return group.deliver(sent);
    }
  }
}

test("over random histories the hub and every member give the same verdicts, and reach the same state", async () => {
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 30 }), async (history) => {
      const { group } = await threeMembers();
      for (const chosen of history) {
        await play(group, chosen, seen);
        const members = group.devices.map(({ member }) => member);
        expect(
          new Set([group.view, ...members.map(({ view }) => view)].map((view) => toHex(view.save()))).size,
        ).toBe(1);
        expect(new Set(members.map(({ epochAuthenticator }) => toHex(epochAuthenticator))).size).toBe(1);
      }
      // Starting afresh validates the whole tree, and maps each leaf to its user anew.
      const fresh = GroupView.load(group.groupInfo, trusting, group.view.tree());
      expect([fresh.room.dictionary(), fresh.room.clients()]).toEqual([
        group.view.room.dictionary(),
        group.view.room.clients(),
      ]);
    }),
    { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 12), endOnFailure: true },
  );
  expect([...seen]).toEqual(
    expect.arrayContaining(["accepted", "denied", "accepted by reference", "denied by reference", "joiner"]),
  );
});
