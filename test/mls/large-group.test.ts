import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { suiteOf, unsignedPart } from "../../src/mls/crypto/suite.js";
import { GroupInfo, GroupView, MlsMessage } from "../../src/mls/index.js";
import { renewLeaf, signLeaf } from "../../src/mls/member/client.js";
import { signContent } from "../../src/mls/member/handshake.js";
import { checkParents, mergePath } from "../../src/mls/tree/parent-hash.js";
import { RatchetTree } from "../../src/mls/tree/ratchet-tree.js";
import { withExtension } from "../../src/mls/wire/extension.js";
import { TreeNodes } from "../../src/mls/wire/tree.js";
import { createRoom, propose } from "../../src/index.js";
import { AppDataUpdate } from "../../src/components/app-data-update.js";
import { recipientsOf } from "../../src/mls/group/commit.js";
import { encodePublic } from "../support/mls-forge.js";
import { accepted, ALICE, basicSigner, NOW, ROOM, TestGroup, trusting } from "../support/mls.js";

const filler = (seed) => new Uint8Array(createHash("sha256").update(seed).digest());

test("the parent hashes of a tree in which 1,000 members have all committed are checked", async () => {
  const [node] = (await TestGroup.create()).view.state.group.tree.leaves;
  const tree = RatchetTree.from(suiteOf(1), [{ node_type: "leaf", leaf_node: node }]);
  for (const leaf of tree.add(Array(999).fill(node))) {
    const keys = new Map(tree.filteredDirectPath(leaf).map((index) => [index, filler(`${leaf} ${index}`)]));
    tree.setLeaf(leaf, { ...node, leaf_node_source: "commit", parent_hash: mergePath(tree, leaf, keys) });
  }
  checkParents(tree);
  tree.setLeaf(500, { ...tree.leaves[500], encryption_key: filler("another") });
  expect(() => checkParents(tree)).toThrow("no valid parent hash");
});

// Every signature and hash is real. The encryption keys, ciphertexts and tags are filler, which a hub cannot tell.
test("a group of 10,000 members loads and takes a commit with a path", async () => {
  const suite = suiteOf(1);
  const { devices, groupInfo } = await TestGroup.create();
  const [{ signer: owner, member }] = devices;
  const [first] = member.view.state.group.tree.leaves;
  const users = Array.from({ length: 9999 }, (_, at) => `mimi://b.example/u/${at}`);
  const tree = RatchetTree.from(suite, [{ node_type: "leaf", leaf_node: first }]);
  tree.add(
    users.map((user) => {
      const { credential, publicKey, privateKey } = basicSigner(user);
      return signLeaf(
        suite,
        { ...first, credential, signature_key: publicKey, encryption_key: filler(user) },
        privateKey,
      );
    }),
  );
  const room = createRoom({ uri: ROOM, owner: ALICE, participants: users.map((user) => ({ user })) });
  const old = MlsMessage.decode(groupInfo).value.group_info;
  const context = {
    ...old.group_context,
    tree_hash: tree.hash(),
    extensions: withExtension(old.group_context.extensions, 6, room.dictionary()),
  };
  const info = { ...old, group_context: context };
  info.signature = suite.sign(owner.privateKey, "GroupInfoTBS", unsignedPart(GroupInfo, info));
  const view = GroupView.load(GroupInfo.encode(info), trusting, TreeNodes.encode(tree.toNodes()));
  expect(view.clients()).toHaveLength(10_000);

  tree.remove([5000]);
  const keys = new Map(tree.filteredDirectPath(0).map((node) => [node, filler(`node ${node}`)]));
  const fresh = {
    groupId: context.group_id,
    leaf: 0,
    encryptionKey: filler("leaf"),
    signatureKey: owner.privateKey,
  };
  const leaf_node = renewLeaf(suite, first, { ...fresh, parentHash: mergePath(tree, 0, keys) });
  const sealed = { kem_output: filler("kem"), ciphertext: new Uint8Array(48) };
  const nodes = [...keys].map(([node, encryption_key]) => ({
    encryption_key,
    encrypted_path_secret: recipientsOf(tree, node, 0, []).map(() => sealed),
  }));
  const [ban] = propose(room, ALICE).ban(users[4999]).build().proposals;
  const proposals = [
    { proposal_type: "app_data_update", app_data_update: AppDataUpdate.decode(ban.bytes).value },
    { proposal_type: "remove", removed: 5000 },
  ].map((proposal) => ({ type: "proposal", proposal }));
  const author = {
    sender: { sender_type: "member", leaf_index: 0 },
    signatureKey: owner.privateKey,
    authenticatedData: new Uint8Array(),
  };
  const signed = signContent({ suite, context }, author, {
    content_type: "commit",
    commit: { proposals, path: { leaf_node, nodes } },
  });
  const next = accepted(
    view.receive(
      encodePublic({ ...signed, confirmation_tag: filler("tag"), membership_tag: filler("member") }),
      { now: NOW },
    ),
  ).view;
  expect([next.clients().length, next.room.isBanned(users[4999])]).toEqual([9999, true]);
  expect(GroupView.restore(next.save(), trusting).context).toEqual(next.context);
});
