// Mutated MLS input ends in an MlsError or is sound. Content is also signed again after mutation, to get past the signature.
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import {
  GroupView,
  Member,
  MlsError,
  releaseGroupInfo,
  requestGroupInfo,
  x509Credentials,
} from "../../src/mls/index.js";
import { contentTbs } from "../../src/mls/group/framing.js";
import { FramedContent } from "../../src/mls/wire/message.js";
import { toHex } from "../../src/tls/bytes.js";
import { fuzzSettings, mutatedBytes } from "../support/fuzz.js";
import { answerOf, decodePublic, retag } from "../support/mls-forge.js";
import { certify, x509Signer } from "../support/mls-x509.js";
import { ALICE, basicSigner, BOB, CATHY, NOW, ROOM, threeMembers, trusting, utf8 } from "../support/mls.js";

let group, alice, bob, handshakes, invitation;
beforeAll(async () => {
  ({ group, alice, bob } = await threeMembers());
  await group.propose(bob, { type: "update" });
  invitation = await group.prepareCommit(alice, [], {
    newcomers: [await group.device(ALICE)],
    withTree: true,
  });
  const extensions = { type: "group_context_extensions", extensions: group.view.context.extensions };
  const sent = [
    invitation,
    await group.prepareCommit(
      alice,
      group.edit(alice, (update) => update.ban(CATHY)),
    ),
    await group.prepareCommit(
      alice,
      group.edit(alice, (update) => update.metadata({ name: "Club" })),
      { references: [] },
    ),
    await group.prepareProposal(alice, extensions),
    await group.prepareProposal(alice, { type: "psk", id: utf8("k") }),
  ];
  handshakes = sent.map(({ message }) => message);
});

const fuzz = (samples, check, runs = 300) =>
  fc.assert(
    fc.asyncProperty(mutatedBytes(samples), async (bytes) => void (await check(bytes))),
    fuzzSettings(runs),
  );
const isAmong = (samples, bytes) => samples.map(toHex).includes(toHex(bytes));
const typedOnly = (work) =>
  Promise.resolve()
    .then(work)
    .catch((error) => expect(error).toBeInstanceOf(MlsError));

test("a member takes no altered message", async () => {
  const samples = [
    ...handshakes,
    (await group.prepareJoin(await group.device(BOB))).message,
    (await group.prepareMessage(alice, "hello")).message,
  ];
  await fuzz(samples, async (bytes) =>
    expect((await bob.member.receive(bytes, { now: NOW })).ok).toBe(isAmong(samples, bytes)),
  );
});

test("of whatever a member signs, the hub accepts only what leaves a valid group", async () => {
  const { suite, context } = group.view.state.group;
  const samples = handshakes.map((bytes) => FramedContent.encode(decodePublic(bytes).content));
  const check = async (bytes) => {
    const { ok, value: content } = FramedContent.decode(bytes);
    if (!ok) return;
    const signature = suite.sign(alice.signer.privateKey, "FramedContentTBS", contentTbs(content, context));
    const message = retag(group, alice, handshakes[0], { content, signature });
    const outcome = group.view.receive(message, { now: NOW });
    const theirs = answerOf(await bob.member.receive(message, { now: NOW }));
    if (!outcome.ok) return expect(theirs).toBe(answerOf(outcome));
    expect(["accepted", "bad_tag", "undecryptable", "unknown_psk"]).toContain(theirs);
    outcome.view.judgePending();
    expect(GroupView.restore(outcome.view.save(), trusting).room.clients()).toEqual(
      outcome.view.room.clients(),
    );
  };
  await fuzz(samples, check, 1000);
});

test("GroupInfos, trees, Welcomes and saved state", async () => {
  const [{ signer, keyPackage }] = invitation.newcomers;
  await fuzz([invitation.groupInfo], (bytes) => typedOnly(() => GroupView.load(bytes, trusting)));
  await fuzz([group.view.tree()], (bytes) =>
    typedOnly(() => GroupView.load(group.groupInfo, trusting, bytes)),
  );
  await fuzz([invitation.welcome], (welcome) =>
    typedOnly(() => Member.join(signer, { welcome, keyPackage }, trusting)),
  );
  await fuzz([group.view.save()], (bytes) => typedOnly(() => GroupView.restore(bytes, trusting)));
  await fuzz([bob.member.save()], (bytes) => typedOnly(() => Member.restore(bytes, trusting)));
});

test("GroupInfo requests and responses", async () => {
  const asking = await requestGroupInfo(basicSigner(BOB), { roomId: ROOM, joiningCode: "code" });
  const release = (request) =>
    releaseGroupInfo(group.view, request, {
      roomId: ROOM,
      groupInfo: group.groupInfo,
      hub: group.hub,
      now: NOW,
    });
  const { response } = await release(asking.request);
  await fuzz([asking.request], async (bytes) =>
    expect((await release(bytes)).ok).toBe(isAmong([asking.request], bytes)),
  );
  await fuzz([response], async (bytes) =>
    expect((await asking.open(bytes)).ok).toBe(isAmong([response], bytes)),
  );
});

test("no altered certificate gives another user", async () => {
  const root = certify({ CN: "root" }, { ca: true });
  const authenticate = x509Credentials([root.pem]);
  const { credential, publicKey } = x509Signer(root, BOB);
  await fuzz(credential.certificates, (bytes) => {
    const answer = authenticate({
      credential: { ...credential, certificates: [bytes] },
      signatureKey: publicKey,
      cipherSuite: 1,
      now: NOW,
    });
    if (!answer.refused) expect(answer.user).toEqual(utf8(BOB));
  });
});
