import { createHmac } from "node:crypto";
import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import {
  createSigner,
  GroupInfo,
  KeyPackage,
  Member,
  MlsMessage,
  proposeExternally,
  Welcome,
} from "../../src/mls/index.js";
import { stage } from "../../src/mls/group/commit.js";
import { createPath } from "../../src/mls/member/tree-kem.js";
import { ExternalSenders } from "../../src/mls/wire/credential.js";
import { extensionData, ExtensionType, withExtension } from "../../src/mls/wire/extension.js";
import { toHex } from "../../src/tls/bytes.js";
import { flipped } from "../support/mls-forge.js";
import {
  ALICE,
  basicSigner,
  BOB,
  CATHY,
  DAVE,
  externalSender,
  NOW,
  TestGroup,
  threeMembers,
  trusting,
  utf8,
} from "../support/mls.js";

function expectAgreement({ devices, view }) {
  expect(new Set(devices.map(({ member }) => toHex(member.epochAuthenticator))).size).toBe(1);
  for (const { member } of devices) expect(toHex(member.view.save())).toBe(toHex(view.save()));
  expect(view.room.clients().map(({ leaf, user }) => ({ leaf, user: utf8(user) }))).toEqual(view.clients());
  expect(view.clients().length).toBe(devices.length);
}

const remove = ({ member }) => ({ type: "remove", leaf: member.leaf });
const contentOf = (bytes) => MlsMessage.decode(bytes).value.public_message.content;
const owns = async (group, count) => {
  const newcomers = await Promise.all(Array.from({ length: count }, () => group.device(ALICE)));
  await group.commit(group.devices[0], [], { newcomers });
  return newcomers;
};

describe("on the wire", () => {
  test("the dictionary, AppDataUpdate and SelfRemove are as the extensions draft has them", async () => {
    const { group, alice, bob } = await threeMembers();
    const { extensions } = group.view.context;
    expect(extensionData(extensions, 6)).toEqual(group.view.room.dictionary());
    expect(toHex(extensionData(extensions, 3))).toBe("020006" + "040008000a" + "00");
    expect(bob.keyPackage.keyPackage.leaf_node.capabilities).toMatchObject({
      extensions: [6],
      proposals: [8, 10],
    });

    const [rename] = group.edit(alice, (update) => update.metadata({ name: "Club" }));
    const header = (leaf) =>
      `000100011c${toHex(group.view.context.group_id)}0000000000000002010000000${leaf}0002`;
    const signature = "4040[0-9a-f]{128}20[0-9a-f]{64}$";
    expect(toHex((await group.prepareProposal(alice, rename)).message)).toMatch(
      new RegExp(`^${header(0)}0008${toHex(rename.bytes)}${signature}`),
    );
    expect(toHex((await group.prepareProposal(bob, { type: "self_remove" })).message)).toMatch(
      new RegExp(`^${header(1)}000a${signature}`),
    );
  });

  test("external_pub has its length, and external_senders is a vector", async () => {
    const { groupInfo, view, hub } = await TestGroup.create();
    expect(toHex(extensionData(MlsMessage.decode(groupInfo).value.group_info.extensions, 4))).toMatch(
      /^20[0-9a-f]{64}$/,
    );
    expect(toHex(extensionData(view.context.extensions, 5))).toBe(
      `3420${toHex(hub.publicKey)}000110${toHex(utf8("mimi://a.example"))}`,
    );
  });
});

describe("commits", () => {
  test.each([1, 2, 3, 4, 5, 6, 7])("a room's life on cipher suite %i", async (cipherSuite) => {
    const { group, alice, bob } = await threeMembers({ cipherSuite });
    await group.commit(
      bob,
      group.edit(bob, (update) => update.remove(CATHY)),
    );
    await group.join(await group.device(BOB));
    expect(await group.say(alice, "hello")).toEqual([`${ALICE}: hello`, `${ALICE}: hello`]);
    expectAgreement(group);
  });

  test.each(["room-policy", "app-components-00"])(
    "a policy change alone needs no path, in %s",
    async (profile) => {
      const { group, alice } = await threeMembers({ room: { profile } });
      const sent = await group.prepareCommit(
        alice,
        group.edit(alice, (update) => update.metadata({ name: "Club" })),
      );
      expect(contentOf(sent.message).commit.path).toBeNull();
      await group.deliver(sent);
      expect(group.view.room.component("room_metadata").room_name).toBe("Club");
      expectAgreement(group);
    },
  );

  test("GroupContextExtensions gets a path alone, and works beside a Remove and a policy change", async () => {
    const { group, alice } = await threeMembers();
    const senders = (...signers) => ({
      type: "group_context_extensions",
      extensions: withExtension(
        group.view.context.extensions,
        ExtensionType.external_senders,
        ExternalSenders.encode(signers.map(externalSender)),
      ),
    });
    const alone = await group.prepareCommit(alice, [senders(group.hub, basicSigner("mimi://b.example"))]);
    expect(contentOf(alone.message).commit.path).not.toBeNull();
    await group.deliver(alone);
    await group.commit(alice, [senders(group.hub), ...group.edit(alice, (update) => update.ban(BOB))]);
    expect(group.view.room.isBanned(BOB)).toBe(true);
    expectAgreement(group);
  });

  test("a newcomer accepts nodes that list different unmerged leaves", async () => {
    const group = await TestGroup.create();
    const others = await owns(group, 4);
    await group.commit(others[3]);
    await group.commit(group.devices[0], [remove(others[1])]);
    await owns(group, 1);
    await owns(group, 1);
    const lists = group.view.state.group.tree.parents.flatMap((node) =>
      node?.unmerged_leaves.length ? [node.unmerged_leaves.join()] : [],
    );
    expect(new Set(lists).size).toBeGreaterThan(1);
    await group.commit(others[0]);
    expectAgreement(group);
  });

  test("a member learns of its removal when an Add takes its leaf", async () => {
    const { group, alice, bob } = await threeMembers();
    const dave = await group.device(DAVE);
    const { added, removed } = await group.commit(
      alice,
      group.edit(alice, (update) => update.remove(BOB).add(DAVE, "ordinary_user")),
      { newcomers: [dave] },
    );
    expect([removed, added]).toMatchObject([[{ leaf: 1, user: utf8(BOB) }], [{ leaf: 1, user: utf8(DAVE) }]]);
    expect(bob.member).toBeUndefined();
    expectAgreement(group);
  });

  test("with the tree's left half empty, the commit secret follows the last node of the filtered path", async () => {
    const group = await TestGroup.create();
    const [second, third, fourth] = await owns(group, 3);
    await group.commit(third, [remove(group.devices[0]), remove(second)]);
    expect(group.view.state.group.tree.node(3)).toBeUndefined();
    const { group: epoch } = group.view.state;
    const sender = { sender_type: "member", leaf_index: 3 };
    const path = await createPath(
      epoch,
      stage(epoch, []),
      sender,
      epoch.tree.leaves[3],
      fourth.signer.privateKey,
    );
    expect(path.nodes.map(({ index }) => index)).toEqual([5]);
    const label = Uint8Array.of(0, 32, 12, ...utf8("MLS 1.0 path"), 0, 1);
    expect(toHex(path.commitSecret)).toBe(
      createHmac("sha256", path.nodes[0].secret).update(label).digest("hex"),
    );
    await group.commit(fourth);
    expectAgreement(group);
  });

  test("pending Updates and SelfRemoves are committed, but for those that MLS drops", async () => {
    const { group, alice, bob, cathy } = await threeMembers();
    for (const device of [alice, bob, bob, cathy]) await group.propose(device, { type: "update" });
    await group.propose(cathy, { type: "self_remove" });
    await group.propose(alice, remove(cathy));
    const { update, omitted } = await group.commit(alice);
    expect(update.proposals).toMatchObject([
      { type: "update", sender: { user: utf8(BOB) } },
      { type: "remove", leaf: 2, sender: { user: utf8(CATHY) } },
    ]);
    expect(omitted).toEqual([]);
    await group.commit(alice);
    expectAgreement(group);
  });

  test("a member may change its signature key", async () => {
    const { group, alice, bob } = await threeMembers();
    await group.commit(bob, [], { signer: basicSigner(BOB) });
    await group.commit(bob);
    await expect(group.prepareCommit(alice, [], { signer: basicSigner(BOB) })).rejects.toMatchObject({
      code: "user_changed",
    });
    expectAgreement(group);
  });

  test("pre-shared keys", async () => {
    const { group, alice, bob } = await threeMembers({
      settings: { ...trusting, psks: () => utf8("secret") },
    });
    const sent = await group.prepareCommit(alice, [{ type: "psk", id: utf8("k") }], {
      newcomers: [await group.device(ALICE)],
    });
    const withPsks = (psks) =>
      Member.restore(bob.member.save(), { ...trusting, psks }).receive(sent.message, { now: NOW });
    expect((await withPsks(undefined)).error.code).toBe("unknown_psk");
    expect((await withPsks(() => utf8("wrong"))).error.code).toBe("bad_tag");
    await group.deliver(sent);
    expectAgreement(group);
  });

  test("a ReInit ends the group", async () => {
    const { group, alice, bob } = await threeMembers();
    await group.commit(alice, [{ type: "reinit", groupId: utf8("next"), cipherSuite: 3, extensions: [] }]);
    expect(group.view.ended).toBe(true);
    await expect(group.prepareCommit(bob)).rejects.toMatchObject({ code: "group_ended" });
    await expect(group.prepareMessage(bob, "late")).rejects.toMatchObject({ code: "group_ended" });
  });
});

describe("from outside", () => {
  test("an external commit takes the pending SelfRemoves", async () => {
    const { group, bob } = await threeMembers();
    await group.propose(bob, { type: "self_remove" });
    const second = await group.device(CATHY);
    await group.join(second);
    expect([bob.member, second.member.leaf]).toEqual([undefined, 1]);
    expectAgreement(group);
  });

  test("a client that lost its state takes its own place, even as the only member", async () => {
    const group = await TestGroup.create();
    const again = await group.device(ALICE, { signer: group.devices[0].signer });
    await group.join(again, { proposals: [{ type: "remove", leaf: 0 }] });
    expect(group.devices).toEqual([again]);
    expectAgreement(group);
  });

  test("a join code counts only where the caller vouches for it", async () => {
    const group = await TestGroup.create({ room: { template: "strict" } });
    const dave = await group.device(DAVE);
    await expect(group.prepareJoin(dave)).rejects.toMatchObject({ code: "denied" });
    const sent = await group.prepareJoin(dave, { joinCodeRole: 2 });
    expect(group.view.senderOf(sent.message, { now: NOW }).sender).toMatchObject({
      user: utf8(DAVE),
      type: "joiner",
    });
    for (const joinCodeRole of [undefined, 3])
      expect(group.view.receive(sent.message, { now: NOW, joinCodeRole }).error.violations).toMatchObject([
        { reason: "join_not_allowed" },
      ]);
    await group.deliver(sent);
    expectAgreement(group);
  });

  test("the hub proposes as an external sender, and a client proposes itself", async () => {
    const { group, alice, bob } = await threeMembers({
      room: { participants: [{ user: "mimi://a.example", role: "policy_enforcer" }] },
    });
    for (const intent of group.edit(alice, (update) => update.ban(CATHY)))
      await group.deliver({ message: proposeExternally(group.view, group.hub, intent) });
    const second = await group.device(BOB);
    await group.deliver({
      message: proposeExternally(group.view, second.signer, {
        type: "add",
        keyPackage: KeyPackage.encode(second.keyPackage.keyPackage),
      }),
    });
    const { update } = await group.deliver({ ...(await group.prepareCommit(bob)), newcomers: [second] });
    expect(update.proposals.map(({ sender }) => sender.type)).toEqual(["external", "external", "joiner"]);
    expectAgreement(group);
  });

  test("a Welcome may be bare and may hold the tree, but must be sound and ours", async () => {
    const { group, alice } = await threeMembers();
    const [second, other] = [await group.device(ALICE), await group.device(ALICE)];
    const sent = await group.prepareCommit(alice, [], { newcomers: [second], withTree: true, path: true });
    const join = ({ signer, keyPackage }, welcome) => Member.join(signer, { welcome, keyPackage }, trusting);
    const bare = Welcome.encode(MlsMessage.decode(sent.welcome).value.welcome);
    expect((await join(second, bare)).epochAuthenticator).toEqual(sent.member.epochAuthenticator);
    await expect(join(other, bare)).rejects.toMatchObject({ code: "undecryptable" });
    await expect(join(second, flipped(bare, bare.length - 1))).rejects.toMatchObject({
      code: "undecryptable",
    });
    await expect(
      join(second, GroupInfo.encode(MlsMessage.decode(sent.groupInfo).value.group_info)),
    ).rejects.toMatchObject({ code: "malformed" });
  });
});

describe("application messages", () => {
  test("arrive out of order, across a restart, and once", async () => {
    const { group, alice, bob } = await threeMembers();
    const first = await alice.member.encrypt(utf8("one"));
    const second = await Member.restore(first.member.save(), trusting).encrypt(utf8("two"));
    const late = await bob.member.receive(second.message, { now: NOW });
    const early = await Member.restore(late.member.save(), trusting).receive(first.message, { now: NOW });
    expect([late.data, early.data]).toEqual([utf8("two"), utf8("one")]);
    expect((await early.member.receive(first.message, { now: NOW })).error.code).toBe("undecryptable");
    expect(
      (await bob.member.receive(flipped(first.message, first.message.length - 1), { now: NOW })).error.code,
    ).toBe("undecryptable");
    await group.commit(alice);
    expect(group.view.checkApplicationMessage(first.message).error.code).toBe("wrong_epoch");
  });

  test("members export the same secret, and print none", async () => {
    const { alice, bob } = await threeMembers();
    const [ours, theirs] = await Promise.all(
      [alice, bob].map(({ member }) => member.exportSecret("call", utf8("1"), 100)),
    );
    expect([ours.length, ours]).toEqual([100, theirs]);
    expect(inspect(alice.member, { depth: null })).not.toMatch(/privateKey|Secret/);
  });
});

test("a signer refuses a key of another scheme", () => {
  const { privateKey, credential, publicKey } = basicSigner(ALICE, 2);
  expect(createSigner(2, credential, privateKey).publicKey).toEqual(publicKey);
  expect(() => createSigner(1, credential, privateKey)).toThrow("needs an Ed25519 private key");
  expect(() => createSigner(99, credential)).toThrow("cipher suite 99 is not supported");
});
