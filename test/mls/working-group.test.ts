// The MLS working group's interoperability vectors. Their groups carry no room, so these use the layer beneath it.
import { expect, test } from "vitest";
import { suiteOf } from "../../src/mls/crypto/suite.js";
import { parse } from "../../src/mls/errors.js";
import { checkCommit, nextEpoch, stage } from "../../src/mls/group/commit.js";
import { checkFraming, confirmedTranscriptHash } from "../../src/mls/group/framing.js";
import { checkTree } from "../../src/mls/group/group-info.js";
import { interimTranscriptHash } from "../../src/mls/group/group.js";
import { pendingFrom, queueProposal } from "../../src/mls/group/proposals.js";
import { checkMembershipTag, followCommit } from "../../src/mls/member/handshake.js";
import { openWelcome } from "../../src/mls/member/welcome.js";
import { RatchetTree } from "../../src/mls/tree/ratchet-tree.js";
import { GroupSecrets } from "../../src/mls/wire/group-info.js";
import { FramedContent, MlsMessage } from "../../src/mls/wire/message.js";
import { Commit, Proposal } from "../../src/mls/wire/proposal.js";
import { readKeyPackage, readWelcome } from "../../src/mls/wire/read.js";
import { TreeNodes } from "../../src/mls/wire/tree.js";
import { fromHex, toHex } from "../../src/tls/bytes.js";
import { opaque, struct, uint16 } from "../../src/tls/index.js";
import { describeOutside, readOutsideJson } from "../support/outside.js";

const vectors = (name) => readOutsideJson(`vectors/mls/${name}.json`);
const treeOf = (suite, hex) => RatchetTree.from(suiteOf(suite), parse(TreeNodes, fromHex(hex)));

describeOutside("the MLS working group's vectors", "vectors/mls", () => {
  test("messages: each struct decodes, and encodes to the same bytes, also by way of JSON", () => {
    const proposalTypes = [
      "add",
      "update",
      "remove",
      "pre_shared_key",
      "re_init",
      "external_init",
      "group_context_extensions",
    ];
    const codecs = { ratchet_tree: TreeNodes, group_secrets: GroupSecrets, commit: Commit };
    for (const vector of vectors("messages")) {
      for (const [name, body] of Object.entries(vector)) {
        const type = proposalTypes.indexOf(name.replace(/_proposal$/, "")) + 1;
        const codec = type ? Proposal : (codecs[name] ?? MlsMessage);
        const hex = type ? `000${type}${body}` : body;
        expect(toHex(codec.encode(codec.fromJson(codec.toJson(parse(codec, fromHex(hex)))))), name).toBe(hex);
      }
    }
  });

  test("tree-validation", () => {
    for (const vector of vectors("tree-validation")) {
      const tree = treeOf(vector.cipher_suite, vector.tree);
      checkTree(tree, fromHex(vector.group_id));
      expect(vector.tree_hashes.map((_, node) => toHex(tree.hash(node)))).toEqual(vector.tree_hashes);
      expect(vector.resolutions.map((_, node) => tree.resolution(node))).toEqual(vector.resolutions);
    }
  });

  test("tree-operations", () => {
    for (const vector of vectors("tree-operations")) {
      const before = treeOf(vector.cipher_suite, vector.tree_before);
      expect(toHex(before.hash())).toBe(vector.tree_hash_before);
      const sender = { sender_type: "member", leaf_index: vector.proposal_sender };
      const { tree } = stage({ tree: before, context: {} }, [
        { proposal: parse(Proposal, fromHex(vector.proposal)), sender },
      ]);
      expect(toHex(TreeNodes.encode(tree.toNodes()))).toBe(vector.tree_after);
      expect(toHex(tree.hash())).toBe(vector.tree_hash_after);
      expect(toHex(TreeNodes.encode(before.toNodes()))).toBe(vector.tree_before);
    }
  });

  test("transcript-hashes", () => {
    const content = struct("AuthenticatedContent", {
      wire_format: uint16,
      content: FramedContent,
      signature: opaque,
      tag: opaque,
    });
    for (const vector of vectors("transcript-hashes")) {
      const suite = suiteOf(vector.cipher_suite);
      const commit = parse(content, fromHex(vector.authenticated_content));
      const confirmed = confirmedTranscriptHash(
        suite,
        fromHex(vector.interim_transcript_hash_before),
        commit,
      );
      expect(toHex(confirmed)).toBe(vector.confirmed_transcript_hash_after);
      expect(suite.mac(fromHex(vector.confirmation_key), confirmed)).toEqual(commit.tag);
      expect(toHex(interimTranscriptHash(suite, confirmed, commit.tag))).toBe(
        vector.interim_transcript_hash_after,
      );
    }
  });

  // The keyless step alone gives each GroupContext. The epoch authenticator is derived from it, so a match proves it.
  test.each(["welcome", "handling-commit", "random"])("passive-client-%s", async (name) => {
    for (const vector of vectors(`passive-client-${name}`)) {
      const psks = (id) => {
        const known =
          id.psktype === "external" && vector.external_psks.find(({ psk_id }) => psk_id === toHex(id.psk_id));
        return known ? fromHex(known.psk) : undefined;
      };
      const own = {
        keyPackage: readKeyPackage(fromHex(vector.key_package)),
        initKey: fromHex(vector.init_priv),
        encryptionKey: fromHex(vector.encryption_priv),
      };
      const tree = vector.ratchet_tree ? parse(TreeNodes, fromHex(vector.ratchet_tree)) : undefined;
      let { group, secrets } = await openWelcome(readWelcome(fromHex(vector.welcome)), own, {
        tree,
        psks,
        maxLeaves: 1024,
      });
      expect(toHex(secrets.schedule.epochAuthenticator)).toBe(vector.initial_epoch_authenticator);
      const framed = (hex) => {
        const message = parse(MlsMessage, fromHex(hex)).public_message;
        checkFraming(group, message);
        checkMembershipTag(group, secrets, message);
        return message;
      };
      for (const epoch of vector.epochs) {
        for (const proposal of epoch.proposals)
          group = queueProposal(group, pendingFrom(group, framed(proposal), 0), undefined);
        const message = framed(epoch.commit);
        const commit = checkCommit(group, message.content.sender, message.content.commit, undefined);
        const next = nextEpoch(group, commit, message, commit.extensions);
        secrets = await followCommit(group, next, commit, secrets, psks);
        group = next;
        expect(toHex(secrets.schedule.epochAuthenticator)).toBe(epoch.epoch_authenticator);
      }
    }
  });
});
