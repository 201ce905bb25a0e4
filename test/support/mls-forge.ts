// Messages that are properly signed and that the library itself would never make.
import { unsignedPart } from "../../src/mls/crypto/suite.js";
import { stage } from "../../src/mls/group/commit.js";
import { pendingByReference } from "../../src/mls/group/proposals.js";
import { KeyPackage, MlsMessage } from "../../src/mls/index.js";
import { signLeaf } from "../../src/mls/member/client.js";
import { frameCommit, signContent, withMembershipTag } from "../../src/mls/member/handshake.js";
import { proposalFor } from "../../src/mls/member/intents.js";
import { restoreMembership } from "../../src/mls/member/stored.js";
import { createPath } from "../../src/mls/member/tree-kem.js";
import { emptyAad } from "../../src/mls/room/components.js";
import { wrapPublic } from "../../src/mls/wire/message.js";

export const EXTERNAL_INIT = { proposal_type: "external_init", kem_output: new Uint8Array(32).fill(9) };

export const encodePublic = (message) => MlsMessage.encode(wrapPublic(message));
export const decodePublic = (bytes) => MlsMessage.decode(bytes).value.public_message;
export const flipped = (bytes, at = 0) => bytes.map((byte, index) => (index === at ? byte ^ 1 : byte));

/** A device in the group sends as a member, and any other as a joiner, unless `sender` says otherwise. */
function authorOf({ view, settings }, { signer, member }, sender) {
  return {
    sender:
      sender ??
      (member ? { sender_type: "member", leaf_index: member.leaf } : { sender_type: "new_member_commit" }),
    signatureKey: signer.privateKey,
    authenticatedData: emptyAad(view.context.extensions),
    secrets: member && restoreMembership(member.save(), settings).secrets,
  };
}

const wireForm = (group, item) => (item.proposal_type ? item : proposalFor(group, item));

/** `proposal` is an intent or a wire struct. */
export function forgeProposal(testGroup, device, proposal, { sender = undefined, context = {} } = {}) {
  const { group } = testGroup.view.state;
  const author = authorOf(testGroup, device, sender);
  const body = { content_type: "proposal", proposal: wireForm(group, proposal) };
  const signed = signContent({ ...group, context: { ...group.context, ...context } }, author, body);
  return encodePublic(withMembershipTag(group, author, signed));
}

/**
 * A commit that nothing has checked, of intents, wire structs and `{ reference }`s. It has a path unless `path` is
 * false; a function there alters it. `leaf` overrides fields of the new leaf, which `leafKey` signs. The dictionary
 * is taken to stay as it is.
 */
export async function forgeCommit(
  testGroup,
  device,
  items,
  { path = true, leaf = {}, leafKey = undefined, sender = undefined } = {},
) {
  const { group } = testGroup.view.state;
  const author = authorOf(testGroup, device, sender);
  const find = pendingByReference(group);
  const proposals = items.map((item) =>
    item.reference ? find(item.reference) : { sender: author.sender, proposal: wireForm(group, item) },
  );
  const staged = path ? stage(group, proposals) : { ...stage(group, []), proposals };
  const template = {
    ...(device.member ? group.tree.leaves[device.member.leaf] : device.keyPackage.keyPackage.leaf_node),
    ...leaf,
  };
  let own = path
    ? await createPath(group, staged, author.sender, template, leafKey ?? author.signatureKey)
    : undefined;
  if (typeof path === "function") {
    const altered = path(own.path);
    const leaf_node = signLeaf(
      group.suite,
      altered.leaf_node,
      author.signatureKey,
      group.context.group_id,
      own.leaf,
    );
    own = { ...own, path: { ...altered, leaf_node } };
  }
  const inputs = {
    initSecret: author.secrets?.schedule.initSecret ?? new Uint8Array(32),
    psks: () => new Uint8Array(32),
  };
  return encodePublic((await frameCommit(group, author, staged, own, inputs)).message);
}

/** An Add of the device's key package, altered and signed again. */
export function forgeAdd({ view }, { signer, keyPackage: { keyPackage } }, { leaf = {}, ...fields }) {
  const { suite } = view.state.group;
  const leaf_node = signLeaf(
    suite,
    { ...keyPackage.leaf_node, ...leaf },
    signer.privateKey,
    view.context.group_id,
    0,
  );
  const unsigned = { ...keyPackage, leaf_node, ...fields };
  const signature = suite.sign(signer.privateKey, "KeyPackageTBS", unsignedPart(KeyPackage, unsigned));
  return { proposal_type: "add", key_package: { ...unsigned, signature } };
}

/** A member's message with some fields replaced, under a valid membership tag. */
export function retag(testGroup, device, bytes, fields) {
  const author = authorOf(testGroup, device, undefined);
  return encodePublic(
    withMembershipTag(testGroup.view.state.group, author, { ...decodePublic(bytes), ...fields }),
  );
}

/** What the hub and each member other than `except` answer: "accepted", an error's code, or a denial's reasons. */
export async function answers(testGroup, message, except = undefined) {
  const arrival = { now: testGroup.now };
  const others = testGroup.devices.filter((device) => device !== except);
  const outcomes = [
    testGroup.view.receive(message, arrival),
    ...(await Promise.all(others.map(({ member }) => member.receive(message, arrival)))),
  ];
  return outcomes.map(answerOf);
}

export function answerOf({ ok, error }) {
  return ok ? "accepted" : (error.violations?.map(({ reason }) => reason).join() ?? error.code);
}
