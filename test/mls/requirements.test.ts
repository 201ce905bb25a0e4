// What a group asks of its leaves, its commits and its callers.
import { ECDH } from "node:crypto";
import { expect, test } from "vitest";
import { defineComponent } from "../../src/index.js";
import { checkProposalList } from "../../src/mls/group/proposals.js";
import { createKeyPackage, GroupView, Member, MlsMessage, proposeExternally } from "../../src/mls/index.js";
import { RatchetTree } from "../../src/mls/tree/ratchet-tree.js";
import { Codepoints, ExtensionType } from "../../src/mls/wire/extension.js";
import { TreeNodes } from "../../src/mls/wire/tree.js";
import { opaque } from "../../src/tls/index.js";
import { answers, forgeAdd, forgeCommit, forgeProposal } from "../support/mls-forge.js";
import { ALICE, basicSigner, BOB, NOW, TestGroup, threeMembers, trusting, utf8 } from "../support/mls.js";

const listing = (extension_type, values) => ({ extension_type, extension_data: Codepoints.encode(values) });

test("a leaf supports the group's required_wire_formats, and lists its own extensions", async () => {
  const supporting = (formats) => ({
    capabilities: { extensions: [ExtensionType.required_wire_formats] },
    extensions: [listing(ExtensionType.supported_wire_formats, formats)],
  });
  const groupExtensions = [listing(ExtensionType.required_wire_formats, [1, 0xf000])];
  const group = await TestGroup.create({ ...supporting([0xf000]), groupExtensions });
  const add = async (formats) =>
    group.commit(group.devices[0], [], { newcomers: [await group.device(ALICE, supporting(formats))] });
  await expect(add([0xf001])).rejects.toMatchObject({ code: "invalid_leaf" });
  expect((await add([0xf000])).added).toHaveLength(1);
});

test("a key package lasts no longer than the application allows, when its Add arrives", async () => {
  const group = await TestGroup.create({ settings: { ...trusting, limits: { maxLifetimeSeconds: 1000 } } });
  const [[alice], second] = [group.devices, await group.device(ALICE)];
  const not_before = BigInt(NOW / 1000);
  const lasting = (seconds) =>
    forgeAdd(group, second, { leaf: { lifetime: { not_before, not_after: not_before + seconds } } });
  for (const [seconds, answer] of [
    [1000n, "accepted"],
    [1001n, "limit_exceeded"],
  ])
    for (const message of [
      forgeProposal(group, alice, lasting(seconds)),
      await forgeCommit(group, alice, [lasting(seconds)]),
    ])
      expect([await answers(group, message, alice), group.view.replay(message, { now: NOW }).ok]).toEqual([
        [answer],
        true,
      ]);
});

test("unmerged leaves stay in order when a blank leaf to their left is filled", async () => {
  const { group } = await threeMembers();
  const { suite, tree } = group.view.state.group;
  const [leaf] = tree.toNodes();
  const root = { encryption_key: utf8("k"), parent_hash: utf8(""), unmerged_leaves: [2] };
  const gapped = RatchetTree.from(suite, [
    leaf,
    null,
    null,
    { node_type: "parent", parent_node: root },
    leaf,
  ]);
  expect(gapped.add([leaf.leaf_node])).toEqual([1]);
  expect(gapped.node(3).unmerged_leaves).toEqual([1, 2]);
});

test("a component can be made required only if every leaf supports it", async () => {
  const required = defineComponent({
    id: 1,
    name: "app_components",
    data: Codepoints,
    update: Codepoints,
    apply: (_, updates) => updates.at(-1),
    requires: () => ["canChangeRoomName"],
  });
  const { group, alice } = await threeMembers({
    settings: { ...trusting, room: { components: [required] } },
  });
  const demand = (ids) =>
    group.commit(
      alice,
      group.edit(alice, (update) => update.updateComponent("app_components", ids)),
    );
  await expect(demand([0x9000])).rejects.toMatchObject({ code: "invalid_leaf" });
  expect((await demand([0x22])).view.epoch).toBe(3n);
});

test("a signature key is the same key when it is compressed", async () => {
  const group = await TestGroup.create({ cipherSuite: 2 });
  const [alice] = group.devices;
  const addCompressed = async (device) => {
    const signature_key = ECDH.convertKey(
      device.signer.publicKey,
      "prime256v1",
      undefined,
      undefined,
      "compressed",
    );
    const add = forgeAdd(group, device, { leaf: { signature_key } });
    return answers(group, await forgeCommit(group, alice, [add]), alice);
  };
  expect(await addCompressed(await group.device(ALICE))).toEqual(["accepted"]);
  expect(await addCompressed(await group.device(ALICE, { signer: alice.signer }))).toEqual(["invalid_leaf"]);
});

test("a path's leaf cannot take a key that the path replaces", async () => {
  const { group, alice } = await threeMembers();
  await group.commit(alice);
  const { encryption_key } = group.view.state.group.tree.node(1);
  const path = (own) => ({ ...own, leaf_node: { ...own.leaf_node, encryption_key } });
  expect(await answers(group, await forgeCommit(group, alice, [], { path }), alice)).toEqual(
    Array(3).fill("invalid_path"),
  );
});

test("a member sends one SelfRemove in an epoch, and its return in that leaf's place leaves it out", async () => {
  const { group, bob } = await threeMembers();
  await group.propose(bob, { type: "self_remove" });
  await expect(
    bob.member.propose({ type: "self_remove" }, { now: NOW, authenticatedData: utf8("again") }),
  ).rejects.toMatchObject({ code: "invalid_proposal" });
  const { removed, omitted } = await group.join(await group.device(BOB), {
    proposals: [{ type: "remove", leaf: 1 }],
  });
  expect([removed.map(({ leaf }) => leaf), omitted]).toEqual([[1], []]);
});

test("too many proposals are refused before any is checked", async () => {
  const { group, alice } = await threeMembers({
    settings: { ...trusting, room: { limits: { proposals: 2 } } },
  });
  const blanks = [7, 8, 9].map((leaf) => ({ type: "remove", leaf }));
  expect(await answers(group, await forgeCommit(group, alice, blanks, { path: false }), alice)).toEqual(
    Array(3).fill("limit_exceeded"),
  );
  const psks = Array(65_536).fill({ proposal: { proposal_type: "psk" } });
  expect(() => checkProposalList(group.view.state.group, psks, undefined)).toThrow("at most 65,535 PSKs");
});

test("a caller's mistake is a typed error", async () => {
  const { devices, view } = await TestGroup.create();
  const [{ member, signer }] = devices;
  const foreign = basicSigner(ALICE, 2);
  await expect(member.commit([], { now: NOW, signer: foreign })).rejects.toMatchObject({
    code: "unsupported",
  });
  expect(() => proposeExternally(view, foreign, { type: "remove", leaf: 0 })).toThrow("needs an Ed25519 key");
  for (const length of [-1, 0.5, 8161, 65_536])
    await expect(member.exportSecret("label", utf8(""), length)).rejects.toThrow("length: a secret can have");
  for (const lifetimeSeconds of [-1, 0.5, Infinity])
    await expect(createKeyPackage(signer, { now: NOW, lifetimeSeconds })).rejects.toThrow(
      "lifetimeSeconds: ",
    );
  await expect(createKeyPackage(signer, { now: NOW, extensions: [listing(6, [])] })).rejects.toMatchObject({
    code: "malformed",
  });
});

test("what is neither bytes nor a decoded struct is malformed", async () => {
  const { devices, view } = await TestGroup.create();
  const [{ member }] = devices;
  const hollow = { version: 1, wire_format: "mls_public_message" };
  for (const input of [undefined, null, "0001", 5, {}, hollow, new ArrayBuffer(4)]) {
    const outcomes = [
      view.receive(input, { now: NOW }),
      await member.receive(input, { now: NOW }),
      view.checkGroupInfo(input),
    ];
    expect(outcomes.map(({ error }) => error.code)).toEqual(Array(3).fill("malformed"));
    for (const start of [GroupView.load, GroupView.restore, Member.restore])
      expect(() => start(input, trusting)).toThrow(expect.objectContaining({ code: "malformed" }));
  }
});

test("text is taken as UTF-8, to encrypt and as an exporter's context", async () => {
  const { alice, bob } = await threeMembers();
  const { message } = await alice.member.encrypt("héllo");
  expect((await bob.member.receive(message, { now: NOW })).data).toEqual(utf8("héllo"));
  expect(await alice.member.exportSecret("a", "b", 8)).toEqual(
    await bob.member.exportSecret("a", utf8("b"), 8),
  );
  await expect(alice.member.encrypt([1])).rejects.toThrow("must be a Uint8Array");
  await expect(alice.member.encrypt("", { authenticatedData: "a" })).rejects.toThrow("must be a Uint8Array");
});

test("settings that would not work are refused", async () => {
  const { groupInfo, view } = await TestGroup.create();
  const load = (settings) => () => GroupView.load(groupInfo, { ...trusting, ...settings }, view.tree());
  for (const authenticate of [undefined, () => true, () => Promise.resolve({ user: ALICE })])
    expect(load({ authenticate })).toThrow("authenticate: it must be a function");
  for (const limits of [{ maxLeaves: NaN }, { maxleaves: 1 }])
    expect(load({ limits })).toThrow(/^limits\.max/);
});

test("a flood of empty fields is refused as it is read, but saved state always opens", async () => {
  const flood = opaque.encode(new Uint8Array(8 << 20));
  const keyPackageStart = Uint8Array.of(0, 1, 0, 5, 0, 1, 0, 1, 0, 0, 0, 0, 2);
  for (const { error } of [
    MlsMessage.decode(Buffer.concat([keyPackageStart, flood])),
    TreeNodes.decode(flood),
  ]) {
    expect(error.message).toMatch("too many fields for its size");
    expect(error.offset).toBeLessThan(2 << 20);
  }

  const group = await TestGroup.create();
  for (let count = 0; count < 3; count++) {
    const device = await group.device(ALICE);
    const { capabilities } = device.keyPackage.keyPackage.leaf_node;
    const add = forgeAdd(group, device, {
      leaf: { capabilities: { ...capabilities, versions: Array(750_000).fill(1) } },
    });
    await group.commit(group.devices[0], [{ type: "add", keyPackage: add.key_package }]);
  }
  expect(TreeNodes.decode(group.view.tree()).ok).toBe(false);
  expect(GroupView.restore(group.view.save(), trusting).clients()).toHaveLength(4);
});
