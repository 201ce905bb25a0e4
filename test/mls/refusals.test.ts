// What the hub and every member must refuse alike.
import { beforeAll, describe, expect, test } from "vitest";
import { createRoom, propose } from "../../src/index.js";
import { DeniedError, MlsError, proposeExternally } from "../../src/mls/index.js";
import { renewLeaf } from "../../src/mls/member/client.js";
import { ExternalSenders } from "../../src/mls/wire/credential.js";
import { ExtensionType, RequiredCapabilities, withExtension } from "../../src/mls/wire/extension.js";
import {
  answers,
  decodePublic,
  encodePublic,
  EXTERNAL_INIT,
  flipped,
  forgeAdd,
  forgeCommit,
  forgeProposal,
  retag,
} from "../support/mls-forge.js";
import {
  ALICE,
  basicSigner,
  BOB,
  CATHY,
  DAVE,
  externalSender,
  NOW,
  ROOM,
  threeMembers,
  utf8,
} from "../support/mls.js";

let group, alice, bob, cathy;
const start = async () => ({ group, alice, bob, cathy } = await threeMembers());

async function expectAll(message, answer, sender = undefined) {
  expect([...new Set(await answers(group, await message, sender))]).toEqual([answer]);
}
const expectCommit = (device, items, answer, options = {}) =>
  expectAll(forgeCommit(group, device, items, options), answer, device);
const remove = ({ member }) => ({ type: "remove", leaf: member.leaf });
const add = ({ keyPackage }) => ({ type: "add", keyPackage: keyPackage.keyPackage });
const extensions = (type, data) => ({
  type: "group_context_extensions",
  extensions: withExtension(group.view.context.extensions, type, data),
});
const psk = (nonce = 32) => ({
  proposal_type: "psk",
  psk: { psktype: "external", psk_id: utf8("k"), psk_nonce: new Uint8Array(nonce) },
});

describe("framing", () => {
  beforeAll(start);

  test("the forger's commits pass when nothing is wrong with them", () =>
    expectCommit(alice, [remove(bob)], "accepted"));

  test("a forged signature, and a member posing as another", async () => {
    const { message } = await group.prepareCommit(alice);
    await expectAll(
      retag(group, alice, message, { signature: flipped(decodePublic(message).signature) }),
      "bad_signature",
    );
    await expectCommit(bob, [remove(cathy)], "bad_signature", {
      sender: { sender_type: "member", leaf_index: 0 },
    });
  });

  test("a sender that is blank, or beyond the tree", async () => {
    for (const leaf_index of [3, 2 ** 32 - 1])
      await expectAll(
        forgeProposal(group, bob, remove(cathy), { sender: { sender_type: "member", leaf_index } }),
        "unknown_sender",
      );
  });

  test("every truncation, and a trailing byte", async () => {
    const { message } = await group.prepareCommit(alice);
    for (let length = 0; length < message.length; length++)
      await expectAll(message.subarray(0, length), "malformed");
    await expectAll(Uint8Array.of(...message, 0), "malformed");
  });

  test("another epoch or group, also from an external sender", async () => {
    await expectAll(forgeProposal(group, bob, remove(bob), { context: { epoch: 3n } }), "wrong_epoch");
    const options = {
      sender: { sender_type: "external", sender_index: 0 },
      context: { group_id: utf8("another") },
    };
    await expectAll(forgeProposal(group, { signer: group.hub }, remove(bob), options), "wrong_group");
  });

  test("what is no handshake message", () => expectAll(group.groupInfo, "unsupported"));

  test("an encrypted commit, which the hub could not follow", async () => {
    const { message } = await group.prepareMessage(alice, "hello");
    const contentType = 4 + 1 + group.view.context.group_id.length + 8;
    await expectAll(message.with(contentType, 3), "unsupported");
    expect(group.view.checkApplicationMessage(message.with(contentType, 3)).error.code).toBe("unsupported");
  });

  test("only members see a wrong tag, but the GroupInfo shows a wrong confirmation tag to the hub", async () => {
    const { message, groupInfo } = await group.prepareCommit(alice);
    const sound = decodePublic(message);
    const badMembership = encodePublic({ ...sound, membership_tag: flipped(sound.membership_tag) });
    const badConfirmation = retag(group, alice, message, {
      confirmation_tag: flipped(sound.confirmation_tag),
    });
    for (const forged of [badMembership, badConfirmation])
      expect(await answers(group, forged, alice)).toEqual(["accepted", "bad_tag", "bad_tag"]);
    const { view } = group.view.receive(badConfirmation, { now: NOW });
    expect(view.checkGroupInfo(groupInfo).error.code).toBe("invalid_group_info");
  });

  test("a membership tag that is too short to be one", async () => {
    const sound = decodePublic(forgeProposal(group, bob, remove(bob)));
    await expectAll(encodePublic({ ...sound, membership_tag: sound.membership_tag.subarray(1) }), "bad_tag");
  });

  test("replays", async () => {
    const proposal = await group.prepareProposal(bob, { type: "update" });
    await group.deliver(proposal);
    await expectAll(proposal.message, "replayed");
    const commit = await group.prepareCommit(alice);
    await group.deliver(commit);
    await expectAll(commit.message, "wrong_epoch");
    await expectAll(proposal.message, "wrong_epoch");
  });
});

describe("RFC 9420's rules", () => {
  beforeAll(start);
  const noPath = { path: false };

  test("for a list of proposals", async () => {
    const reinit = { type: "reinit", groupId: utf8("next"), cipherSuite: 1, extensions: [] };
    const same = extensions(ExtensionType.external_senders, ExternalSenders.encode([]));
    const lists = [
      [remove(alice)],
      [remove(bob), remove(bob)],
      [{ type: "remove", leaf: 3 }],
      [psk(), psk()],
      [psk(31)],
      [reinit, psk()],
      [same, same],
      [EXTERNAL_INIT],
      [{ proposal_type: "self_remove" }],
      [{ proposal_type: "app_ephemeral", component_id: 5, data: utf8("") }],
    ];
    for (const list of lists) await expectCommit(alice, list, "invalid_proposal", noPath);
  });

  test("for when a path is needed", async () => {
    const same = extensions(ExtensionType.external_senders, ExternalSenders.encode([]));
    for (const list of [[], [remove(bob)], [same]]) await expectCommit(alice, list, "invalid_path", noPath);
  });

  test("for a path", async () => {
    const { tree } = group.view.state.group;
    const first = (change) => (path) => ({
      ...path,
      nodes: path.nodes.with(0, { ...path.nodes[0], ...change }),
    });
    const leaf = (change) => (path) => ({ ...path, leaf_node: { ...path.leaf_node, ...change } });
    const cases = [
      ["invalid_path", (path) => ({ ...path, nodes: path.nodes.slice(1) })],
      ["invalid_path", (path) => ({ ...path, nodes: [...path.nodes, path.nodes[0]] })],
      ["invalid_path", first({ encryption_key: new Uint8Array(32).fill(7) })],
      ["invalid_path", first({ encrypted_path_secret: [] })],
      ["invalid_path", leaf({ parent_hash: new Uint8Array(32) })],
      ["invalid_leaf", leaf({ leaf_node_source: "update" })],
      ["invalid_leaf", leaf({ capabilities: { ...tree.leaves[0].capabilities, cipher_suites: [] } })],
      ["invalid_leaf", leaf({ encryption_key: tree.leaves[0].encryption_key })],
      ["invalid_leaf", leaf({ encryption_key: tree.leaves[2].encryption_key })],
      ["invalid_leaf", leaf({ encryption_key: new Uint8Array(32) })],
    ];
    for (const [code, path] of cases) await expectCommit(alice, [], code, { path });
    await expectCommit(alice, [], "bad_signature", { leafKey: bob.signer.privateKey });
  });

  test("for a key package", async () => {
    const second = await group.device(ALICE);
    const { leaf_node: node } = second.keyPackage.keyPackage;
    const lacking = (change) => ({ leaf: { capabilities: { ...node.capabilities, ...change } } });
    const cases = [
      ["accepted", {}],
      ["invalid_leaf", { cipher_suite: 3 }],
      ["invalid_leaf", { init_key: node.encryption_key }],
      ["invalid_leaf", { leaf: { encryption_key: bob.keyPackage.keyPackage.leaf_node.encryption_key } }],
      ["invalid_leaf", { leaf: { leaf_node_source: "update" } }],
      ["invalid_leaf", { leaf: { extensions: [{ extension_type: 0xf000, extension_data: utf8("") }] } }],
      ["invalid_leaf", lacking({ proposals: [8] })],
      ["invalid_leaf", lacking({ extensions: [] })],
      ["invalid_leaf", lacking({ credentials: [2] })],
      ["invalid_leaf", lacking({ versions: [2] })],
      ["invalid_leaf", lacking({ cipher_suites: [2] })],
      ["accepted", lacking({ cipher_suites: [0x0a0a, 1], proposals: [0x1a1a, 1, 8, 10] })],
      ["accepted", { extensions: [{ extension_type: 0x2a2a, extension_data: utf8("") }] }],
      ["bad_signature", { leaf_node: { ...node, signature: flipped(node.signature) } }],
      ["expired", { leaf: { lifetime: { not_before: 0n, not_after: BigInt(NOW / 1000 - 1) } } }],
      ["expired", { leaf: { lifetime: { not_before: BigInt(NOW / 1000 + 1), not_after: 2n ** 64n - 1n } } }],
    ];
    for (const [answer, change] of cases)
      await expectCommit(alice, [forgeAdd(group, second, change)], answer);
    const unsigned = { ...second.keyPackage.keyPackage, init_key: new Uint8Array(32).fill(7) };
    await expectCommit(alice, [{ type: "add", keyPackage: unsigned }], "bad_signature");
    await expectCommit(alice, [add(second), add(second)], "invalid_leaf");
    await expectCommit(alice, [add(await group.device(ALICE, { signer: alice.signer }))], "invalid_leaf");
  });

  test("an unknown credential type is refused, and is no crash", async () => {
    const credential = { credential_type: 0xf000, data: utf8(ALICE) };
    await expectAll(
      forgeProposal(group, alice, forgeAdd(group, await group.device(ALICE), { leaf: { credential } })),
      "bad_credential",
    );
  });

  test("a requirement that some member does not meet", async () => {
    const required = RequiredCapabilities.encode({
      extension_types: [0xf000],
      proposal_types: [],
      credential_types: [],
    });
    await expectCommit(alice, [extensions(ExtensionType.required_capabilities, required)], "invalid_leaf");
    await expectCommit(alice, [extensions(0xf000, utf8(""))], "invalid_leaf");
  });

  test("a reference to a proposal that never came", async () => {
    const { member } = await group.prepareProposal(alice, remove(bob));
    const { message } = await member.commit([], { now: NOW });
    await expectAll(message, "unknown_proposal", alice);
  });
});

describe("no way round the policy", () => {
  beforeAll(start);
  const identity = (user) => ({ credential: { credential_type: "basic", identity: utf8(user) } });
  const promotion = () => group.edit(bob, (update) => update.setRole(CATHY, "group_admin"));

  test("a denied commit is refused by its author too, and changes nobody", async () => {
    const before = [group.view, ...group.devices.map(({ member }) => member)].map((party) => party.save());
    const error = await group.prepareCommit(bob, promotion()).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DeniedError);
    expect(error).toBeInstanceOf(MlsError);
    await expectCommit(bob, promotion(), error.violations.map(({ reason }) => reason).join());
    await expectCommit(bob, [remove(cathy)], "missing_capability");
    expect([group.view, ...group.devices.map(({ member }) => member)].map((party) => party.save())).toEqual(
      before,
    );
  });

  test("GroupContextExtensions cannot alter or drop the dictionary", async () => {
    const altered = extensions(
      ExtensionType.app_data_dictionary,
      createRoom({ uri: ROOM, owner: ALICE }).dictionary(),
    );
    const dropped = {
      ...altered,
      extensions: altered.extensions.filter(({ extension_type }) => extension_type !== 6),
    };
    for (const proposal of [altered, dropped]) {
      await expectCommit(alice, [proposal], "dictionary_changed");
      await expectAll(forgeProposal(group, alice, proposal), "dictionary_changed");
    }
  });

  test("a path or an Update cannot change a leaf's user", async () => {
    await expectCommit(bob, [], "user_changed", { leaf: identity(ALICE) });
    const { suite, tree, context } = group.view.state.group;
    const fresh = {
      groupId: context.group_id,
      leaf: 1,
      encryptionKey: new Uint8Array(32).fill(7),
      signatureKey: bob.signer.privateKey,
    };
    const update = (user) =>
      forgeProposal(group, bob, {
        proposal_type: "update",
        leaf_node: renewLeaf(suite, { ...tree.leaves[1], ...identity(user) }, fresh),
      });
    await expectAll(update(BOB), "accepted");
    await expectAll(update(ALICE), "user_changed");
  });

  test("an external commit removes only its own user's leaf, and reuses no other's key", async () => {
    const second = await group.device(ALICE);
    await expectCommit(second, [EXTERNAL_INIT, remove(bob)], "user_changed");
    await expectCommit(await group.device(ALICE, { signer: alice.signer }), [EXTERNAL_INIT], "invalid_leaf");
    for (const list of [
      [],
      [EXTERNAL_INIT, EXTERNAL_INIT],
      [{ ...EXTERNAL_INIT, kem_output: new Uint8Array(31) }],
      [EXTERNAL_INIT, remove(alice), remove(bob)],
      [EXTERNAL_INIT, add(await group.device(ALICE))],
    ])
      await expectCommit(second, list, "invalid_proposal");
    await expectCommit(second, [EXTERNAL_INIT], "unknown_sender", { path: false });
  });

  test("a stranger cannot join", async () => {
    const dave = await group.device(DAVE);
    await expectCommit(dave, [EXTERNAL_INIT], "missing_capability");
    const listing = propose(group.view.room, DAVE).add(DAVE, "ordinary_user").build().proposals;
    await expectCommit(dave, [EXTERNAL_INIT, ...listing], "join_not_allowed");
  });

  test("external senders come from external_senders, and only propose", async () => {
    const impostor = { signer: basicSigner("mimi://a.example") };
    const as = (sender_index) => ({ sender: { sender_type: "external", sender_index } });
    await expectAll(forgeProposal(group, impostor, remove(bob), as(0)), "bad_signature");
    await expectAll(forgeProposal(group, impostor, remove(bob), as(1)), "unknown_sender");
    await expectAll(
      forgeProposal(group, impostor, remove(bob), { sender: { sender_type: "new_member_proposal" } }),
      "unknown_sender",
    );
    await expectAll(
      forgeProposal(group, { signer: group.hub }, { proposal_type: "self_remove" }, as(0)),
      "invalid_proposal",
    );
    await expectCommit({ ...(await group.device(ALICE)), signer: group.hub }, [psk()], "unknown_sender", {
      ...as(0),
      path: false,
    });
    expect(() => proposeExternally(group.view, impostor.signer, remove(bob))).toThrow(
      "not in external_senders",
    );
    const added = extensions(
      ExtensionType.external_senders,
      ExternalSenders.encode([externalSender(impostor.signer)]),
    );
    await expectCommit(bob, [added], "missing_capability");
  });

  test("a proposal committed by reference is its proposer's", async () => {
    const byBob = await group.propose(bob, remove(cathy));
    const byHub = await group.deliver({ message: proposeExternally(group.view, group.hub, remove(bob)) });
    await expectCommit(alice, [{ reference: byBob.reference }], "missing_capability");
    await expectCommit(alice, [{ reference: byHub.reference }], "missing_capability");
    await expectCommit(
      await group.device(CATHY),
      [EXTERNAL_INIT, { reference: byBob.reference }],
      "invalid_proposal",
    );

    const byAlice = await group.propose(alice, remove(cathy));
    const { verdict } = await group.commit(bob, [], { references: [byAlice.reference] });
    expect(verdict.changes).toMatchObject([{ type: "client_removed", actor: ALICE, user: CATHY }]);
  });
});
