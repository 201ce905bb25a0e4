import { ECDH } from "node:crypto";
import { p256 } from "@noble/curves/nist.js";
import { beforeAll, describe, expect, test } from "vitest";
import { suiteOf, unsignedPart } from "../../src/mls/crypto/suite.js";
import { GroupInfo, GroupView, MlsMessage } from "../../src/mls/index.js";
import { checkParents } from "../../src/mls/tree/parent-hash.js";
import { RatchetTree } from "../../src/mls/tree/ratchet-tree.js";
import { readGroupInfo } from "../../src/mls/wire/read.js";
import { TreeNodes } from "../../src/mls/wire/tree.js";
import { fromHex } from "../../src/tls/bytes.js";
import { answerOf, decodePublic, encodePublic, flipped } from "../support/mls-forge.js";
import { accepted, ALICE, BOB, CATHY, NOW, TestGroup, threeMembers, trusting } from "../support/mls.js";

const infoIn = (bytes) => MlsMessage.decode(bytes).value.group_info;

describe("loading", () => {
  let group, alice, nodes;
  beforeAll(async () => {
    ({ group, alice } = await threeMembers());
    await group.commit(alice);
    await group.commit(alice, [], { newcomers: [await group.device(ALICE)] });
    nodes = TreeNodes.decode(group.view.tree()).value;
  });

  function codeOf(info, tree, settings = trusting) {
    try {
      return GroupView.load(info, settings, tree).epoch;
    } catch (error) {
      return error.code;
    }
  }

  /** Alice signs a GroupInfo for whatever she is given. */
  function loadSigned(tree, context = {}, fields = {}) {
    const suite = suiteOf(1);
    const old = infoIn(group.groupInfo);
    const info = {
      ...old,
      ...fields,
      group_context: { ...old.group_context, tree_hash: RatchetTree.from(suite, tree).hash(), ...context },
    };
    return codeOf(
      {
        ...info,
        signature: suite.sign(alice.signer.privateKey, "GroupInfoTBS", unsignedPart(GroupInfo, info)),
      },
      tree,
    );
  }

  test("takes a GroupInfo bare or wrapped, and the tree beside it or inside it", async () => {
    expect(codeOf(GroupInfo.encode(infoIn(group.groupInfo)), group.view.tree())).toBe(4n);
    expect(codeOf(await alice.member.groupInfo({ withTree: true }))).toBe(4n);
    expect(codeOf(group.groupInfo)).toBe("invalid_group_info");
    expect(codeOf((await group.prepareCommit(alice)).message)).toBe("unsupported");
  });

  test("tells a bare GroupInfo of cipher suite 4 from an MLSMessage", async () => {
    const { groupInfo, view } = await TestGroup.create({ cipherSuite: 4 });
    expect([groupInfo, groupInfo.subarray(4)].map((bytes) => codeOf(bytes, view.tree()))).toEqual([0n, 0n]);
  });

  test("reads an MLSMessage as one, even if its bytes would also decode as a bare GroupInfo", () => {
    const message = MlsMessage.decode(group.groupInfo).value;
    const twofold = Array.from({ length: 256 }, (_, byte) => {
      const hashes = {
        tree_hash: new Uint8Array(32).fill(byte),
        confirmed_transcript_hash: new Uint8Array(32).fill(byte),
      };
      const info = {
        ...message.group_info,
        group_context: { ...message.group_info.group_context, ...hashes },
      };
      return MlsMessage.encode({ ...message, group_info: info });
    }).filter((bytes) => GroupInfo.decode(bytes).ok);
    expect(twofold).not.toEqual([]);
    for (const bytes of twofold) expect(readGroupInfo(bytes)).toEqual(infoIn(bytes));
  });

  test("refuses a forged GroupInfo, and a tree that is not its own", () => {
    expect(codeOf(flipped(group.groupInfo, group.groupInfo.length - 1), nodes)).toBe("bad_signature");
    for (const tree of [nodes.slice(0, -2), [...nodes, null], nodes.slice(1), []])
      expect(codeOf(group.groupInfo, tree)).toBe("invalid_tree");
    expect(codeOf(group.groupInfo, nodes, { ...trusting, limits: { maxLeaves: 2 } })).toBe("limit_exceeded");
    expect(codeOf(group.groupInfo, nodes, { authenticate: () => ({ refused: "no" }) })).toBe(
      "bad_credential",
    );
  });

  test("refuses a confirmation tag that is too short to be one", () => {
    expect(loadSigned(nodes, {}, { confirmation_tag: new Uint8Array(31) })).toBe("bad_tag");
  });

  test("refuses an unsound tree even if a member signs for it", () => {
    const root = (change) =>
      nodes.with(3, { ...nodes[3], parent_node: { ...nodes[3].parent_node, ...change } });
    expect(loadSigned(nodes)).toBe(4n);
    expect(loadSigned(root({ encryption_key: new Uint8Array(32).fill(7) }))).toBe("invalid_tree");
    for (const unmerged_leaves of [[], [3, 3], [1, 3], [3, 9]])
      expect(loadSigned(root({ unmerged_leaves }))).toBe("invalid_tree");
    const last = nodes[6].leaf_node;
    expect(
      loadSigned(nodes.with(6, { ...nodes[6], leaf_node: { ...last, signature: flipped(last.signature) } })),
    ).toBe("bad_signature");
    expect(loadSigned(nodes.with(6, nodes[4]))).toBe("invalid_leaf");
  });

  test("refuses unmerged leaves that are out of order", async () => {
    const two = await TestGroup.create();
    const [first] = two.devices;
    const adding = async (count, path) =>
      two.commit(first, [], {
        path,
        newcomers: await Promise.all(Array.from({ length: count }, () => two.device(ALICE))),
      });
    await adding(4, true);
    await adding(2, false);
    const tree = two.view.state.group.tree.copy();
    checkParents(tree);
    expect(tree.node(7).unmerged_leaves).toEqual([5, 6]);
    tree.setParent(7, { ...tree.node(7), unmerged_leaves: [6, 5] });
    expect(() => checkParents(tree)).toThrow("wrong unmerged leaves");
  });

  test("refuses a group without a valid room", () => {
    expect(loadSigned(nodes, { extensions: [] })).toBe("invalid_room");
    expect(loadSigned(nodes, { extensions: [{ extension_type: 6, extension_data: Uint8Array.of(0) }] })).toBe(
      "invalid_room",
    );
  });
});

describe("saving", () => {
  test("a restored view has its pending proposals, and asks no credential again", async () => {
    const { group, alice, bob } = await threeMembers();
    await group.propose(bob, { type: "update" });
    const saved = group.view.save();
    expect(GroupView.restore(saved, { authenticate: () => ({ refused: "no" }) }).save()).toEqual(saved);
    const restored = GroupView.restore(saved, trusting);
    expect(restored.pending()).toMatchObject([
      { reference: group.view.pending()[0].reference, receivedAt: NOW },
    ]);
    const sent = await group.prepareCommit(alice);
    expect(accepted(restored.receive(sent.message, { now: NOW })).view.save()).toEqual(
      (await group.deliver(sent)).view.save(),
    );
  });

  test("a newer format, or a damaged tree, is refused", async () => {
    const { view } = await TestGroup.create();
    const saved = view.save();
    expect(() => GroupView.restore(saved.with(1, 2), trusting)).toThrow("format 2 is unknown");
    const key = Buffer.from(saved).indexOf(view.state.group.tree.leaves[0].encryption_key);
    expect(() => GroupView.restore(flipped(saved, key), trusting)).toThrow("damaged");
  });

  test("a view outlives what follows from it, and the caller's buffer", async () => {
    const { group, alice } = await threeMembers();
    const before = group.view.save();
    const { message } = await group.prepareCommit(
      alice,
      group.edit(alice, (update) => update.remove(CATHY)),
      { newcomers: [await group.device(ALICE)] },
    );
    const buffer = Buffer.from(message);
    const { view } = accepted(group.view.receive(buffer, { now: NOW }));
    buffer.fill(0);
    expect(group.view.save()).toEqual(before);
    expect(view.save()).toEqual(accepted(group.view.receive(message, { now: NOW })).view.save());
  });

  test("there is no default for the time", async () => {
    const { view, groupInfo } = await TestGroup.create();
    for (const now of [undefined, NaN, new Date()])
      expect(() => view.receive(groupInfo, { now })).toThrow("now: the time");
  });
});

describe("pending proposals", () => {
  test("are judged as a set", async () => {
    const { group, bob } = await threeMembers();
    const [leave, removal] = group.edit(bob, (update) => update.remove(BOB));
    const { reference } = await group.propose(bob, leave);
    expect(answerOf(group.view.judgePending())).toBe("clients_remain");
    await group.propose(bob, removal);
    expect(group.view.judgePending().verdict.room.roleOf(BOB)).toBeUndefined();
    expect(answerOf(group.view.judgePending([reference]))).toBe("clients_remain");
    expect(answerOf(group.view.judgePending([flipped(reference)]))).toBe("unknown_proposal");
  });

  test("must leave someone to commit them", async () => {
    const { group, alice, bob, cathy } = await threeMembers();
    for (const device of [bob, cathy]) await group.propose(device, { type: "self_remove" });
    expect(answerOf(group.view.judgePending())).toBe("accepted");
    const { reference } = await group.propose(alice, { type: "self_remove" });
    expect(group.view.judgePending().error).toMatchObject({
      code: "invalid_proposal",
      references: [reference],
    });
  });

  test("that a commit leaves out are named", async () => {
    const { group, alice, bob } = await threeMembers();
    const { reference } = await group.propose(bob, { type: "self_remove" });
    const omittedBy = async (intents) =>
      group.view.receive((await group.prepareCommit(alice, intents, { references: [] })).message, {
        now: NOW,
      }).omitted;
    expect(await omittedBy([])).toEqual([reference]);
    expect(await omittedBy([{ type: "remove", leaf: 1 }])).toEqual([]);
  });

  test("stay committable when a key package expires while they wait", async () => {
    const { group, alice } = await threeMembers();
    const second = await group.device(ALICE, { lifetimeSeconds: 60 });
    await group.propose(alice, { type: "add", keyPackage: second.keyPackage.keyPackage });
    group.now += 3_600_000;
    expect((await group.commit(alice)).added).toHaveLength(1);
  });

  test("are bounded, as are leaves", async () => {
    const { group, alice, bob } = await threeMembers({
      settings: { ...trusting, limits: { maxPendingProposals: 1, maxLeaves: 3 } },
    });
    await group.propose(bob, { type: "update" });
    await expect(group.propose(bob, { type: "update" })).rejects.toMatchObject({ code: "limit_exceeded" });
    await expect(group.commit(alice, [], { newcomers: [await group.device(ALICE)] })).rejects.toMatchObject({
      code: "limit_exceeded",
    });
  });

  test("cannot be replayed with the twin of an ECDSA signature", async () => {
    const { group, bob } = await threeMembers({ cipherSuite: 2 });
    const sent = await group.prepareProposal(bob, { type: "update" });
    const { r, s } = p256.Signature.fromBytes(decodePublic(sent.message).signature, "der");
    const signature = new p256.Signature(r, p256.Point.Fn.ORDER - s).toBytes("der");
    const twin = encodePublic({ ...decodePublic(sent.message), signature });
    expect(answerOf(group.view.receive(twin, { now: NOW }))).toBe("accepted");
    await group.deliver(sent);
    expect(answerOf(group.view.receive(twin, { now: NOW }))).toBe("replayed");
  });
});

test.each([false, true])(
  "a GroupInfo is checked against the view, in full or in part (with the tree: %s)",
  async (withTree) => {
    const { group, bob } = await threeMembers();
    const stale = group.groupInfo;
    const { view } = await group.commit(bob, [], { withTree });
    const info = infoIn(group.groupInfo);
    const partial = (change) =>
      view.checkGroupInfo({
        representation: "partial",
        partialGroupInfo: {
          ratchet_tree_presence: withTree ? "added" : "no_ratchet_tree",
          group_info_extensions: info.extensions.slice(0, 1),
          signature: info.signature,
          ...change,
        },
      });
    expect(GroupInfo.encode(partial({}).groupInfo)).toEqual(GroupInfo.encode(info));
    expect(answerOf(partial({ ratchet_tree_presence: withTree ? "removed" : "present" }))).toBe(
      "bad_signature",
    );
    expect(
      answerOf(partial({ group_info_extensions: [{ extension_type: 2, extension_data: view.tree() }] })),
    ).toBe("invalid_group_info");
    expect(answerOf(view.checkGroupInfo({ representation: "full", groupInfo: { ...info, signer: 0 } }))).toBe(
      "bad_signature",
    );
    expect(answerOf(view.checkGroupInfo(stale))).toBe("invalid_group_info");
  },
);

test("keys that nobody can encrypt to are told from sound ones", () => {
  const orderEight = "e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800";
  const small = [
    "00".repeat(32),
    `01${"00".repeat(30)}80`,
    `ec${"ff".repeat(30)}7f`,
    `ee${"ff".repeat(30)}7f`,
    orderEight,
    "09",
  ];
  expect(small.filter((hex) => suiteOf(1).isEncryptionKey(fromHex(hex)))).toEqual([]);
  const point = p256.Point.BASE.toBytes(false);
  const candidates = [
    point,
    flipped(point, 64),
    ECDH.convertKey(point, "prime256v1", undefined, undefined, "compressed"),
    new Uint8Array(),
  ];
  expect(candidates.map(suiteOf(2).isEncryptionKey)).toEqual([true, false, false, false]);
});
