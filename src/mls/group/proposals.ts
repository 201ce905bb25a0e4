// RFC 9420, sections 12.1 and 12.2, with the MLS extensions' rules for AppDataUpdate and SelfRemove.
import { toHex } from "../../tls/bytes.js";
import { MlsError } from "../errors.js";
import { FramedContent, type PublicMessage, type Sender } from "../wire/message.js";
import { isDefaultProposal, PreSharedKeyId, ProposalType, type Proposal } from "../wire/proposal.js";
import { signedContent } from "./framing.js";
import {
  checkDistinct,
  externalSendersOf,
  leafOf,
  removedBy,
  type Group,
  type Moment,
  type Pending,
  type Proposed,
} from "./group.js";
import { checkKeyPackage, checkReplacement } from "./leaves.js";

type Type = Proposal["proposal_type"];

/** The key schedule counts them in a uint16. */
export const MAX_PSKS = 0xffff;

const FROM_ANYONE: readonly Type[] = [
  "add",
  "remove",
  "psk",
  "reinit",
  "group_context_extensions",
  "app_data_update",
];
const MAY_PROPOSE: Record<Sender["sender_type"], readonly Type[]> = {
  member: [...FROM_ANYONE, "update", "self_remove"],
  external: FROM_ANYONE,
  new_member_proposal: ["add"],
  new_member_commit: ["external_init", "remove", "psk", "app_data_update"],
};

export function invalidProposal(problem: string, ...culprits: Proposed[]): MlsError {
  return new MlsError(
    "invalid_proposal",
    problem,
    culprits.flatMap(({ reference }) => (reference ? [reference] : [])),
  );
}

/** What can be said of a proposal without looking at the others. */
export function checkProposal({ suite, context, tree }: Group, proposed: Proposed, now: Moment): void {
  const { proposal, sender } = proposed;
  const refuse = (problem: string): never => {
    throw invalidProposal(problem, proposed);
  };
  if (!MAY_PROPOSE[sender.sender_type].includes(proposal.proposal_type))
    refuse(`${proposal.proposal_type} is not taken from a sender of type ${sender.sender_type}`);
  switch (proposal.proposal_type) {
    case "add":
      return checkKeyPackage(suite, proposal.key_package, now);
    case "update": {
      const leaf = leafOf(sender) ?? refuse("only a member has a leaf to update");
      const place = { groupId: context.group_id, leaf, replaces: tree.leaves[leaf] };
      return checkReplacement(suite, proposal.leaf_node, "update", place);
    }
    case "remove":
      if (!tree.leaves[proposal.removed])
        refuse(`leaf ${proposal.removed} is not a member, so it cannot be removed`);
      return;
    case "psk":
      if (proposal.psk.psk_nonce.length !== suite.hashSize)
        refuse(`a PSK's nonce must have ${suite.hashSize} bytes`);
      if (proposal.psk.psktype === "resumption" && proposal.psk.usage !== "application")
        refuse(`a ${proposal.psk.usage} PSK cannot be proposed`);
      return;
    case "reinit":
      if (proposal.version < context.version) refuse("a ReInit cannot go back to an older version of MLS");
      return checkDistinct(proposal.extensions, "a ReInit");
    case "external_init":
      // Every suite's KEM is a DHKEM, whose output is a public key.
      if (!suite.isEncryptionKey(proposal.kem_output)) refuse("an ExternalInit's kem_output is unusable");
      return;
    case "group_context_extensions":
      externalSendersOf(proposal.extensions);
      return checkDistinct(proposal.extensions, "a GroupContextExtensions proposal");
    case "self_remove":
      if (!proposed.reference) refuse("a SelfRemove can be committed only by reference");
  }
}

/** What no two proposals of one commit may share. */
function exclusiveClaim(proposed: Proposed): string | undefined {
  const { proposal, sender } = proposed;
  const leaf = proposal.proposal_type === "update" ? leafOf(sender) : removedBy(proposed);
  if (leaf !== undefined) return `leaf ${leaf}`;
  if (proposal.proposal_type === "psk") return `the PSK ${toHex(PreSharedKeyId.encode(proposal.psk))}`;
  if (proposal.proposal_type === "group_context_extensions") return "the group's extensions";
  return proposed.reference && `the reference ${toHex(proposed.reference)}`;
}

function checkExternalCommit(list: readonly Proposed[]): void {
  const count = (type: Type): number => list.filter(({ proposal }) => proposal.proposal_type === type).length;
  const referenced = list.find(
    ({ proposal, reference }) => reference && proposal.proposal_type !== "self_remove",
  );
  if (referenced)
    throw invalidProposal("an external commit may refer only to SelfRemove proposals", referenced);
  if (count("external_init") !== 1)
    throw invalidProposal("an external commit needs exactly one ExternalInit");
  if (count("remove") > 1) throw invalidProposal("an external commit may remove only one leaf");
}

function checkSupport({ tree }: Group, list: readonly Proposed[]): void {
  const removed = new Set(list.map(removedBy));
  for (const name of new Set(list.map(({ proposal }) => proposal.proposal_type))) {
    const type = ProposalType[name];
    if (isDefaultProposal(type)) continue;
    const leaf = tree.leaves.findIndex(
      (node, at) => node && !node.capabilities.proposals.includes(type) && !removed.has(at),
    );
    if (leaf >= 0)
      throw invalidProposal(
        `leaf ${leaf} does not support ${name}`,
        ...list.filter(({ proposal }) => proposal.proposal_type === name).slice(0, 1),
      );
  }
}

/** Whether valid proposals can go in one commit. Without a `committer`, in one by some other member. */
export function checkProposalList(
  group: Group,
  list: readonly Proposed[],
  committer: Sender | undefined,
): void {
  if (committer?.sender_type === "new_member_commit") checkExternalCommit(list);
  if (list.filter(({ proposal }) => proposal.proposal_type === "psk").length > MAX_PSKS)
    throw invalidProposal("a commit can hold at most 65,535 PSKs");
  const ownLeaf = committer && leafOf(committer);
  const claims = new Map<string, Proposed>();
  for (const proposed of list) {
    if (proposed.proposal.proposal_type === "reinit" && list.length > 1)
      throw invalidProposal("a ReInit must be committed alone", proposed);
    const claim = exclusiveClaim(proposed);
    if (claim === undefined) continue;
    if (claim === `leaf ${ownLeaf}`)
      throw invalidProposal("a commit cannot update or remove its own sender by a proposal", proposed);
    const rival = claims.get(claim);
    if (rival) throw invalidProposal(`two proposals concern ${claim}`, rival, proposed);
    claims.set(claim, proposed);
  }
  checkSupport(group, list);
}

/** Of several proposals for one leaf, a commit takes a SelfRemove, or else a Remove, or else the last Update. */
const PRECEDENCE: readonly Type[] = ["update", "remove", "self_remove"];
const rank = ({ proposal }: Proposed): number => PRECEDENCE.indexOf(proposal.proposal_type);

/**
 * The pending proposals that belong in a commit beside those it has `chosen`. MLS has it drop the
 * committer's own Updates, and all but one proposal for each leaf.
 */
export function dueProposals(
  group: Group,
  committer: Sender | undefined,
  chosen: readonly Proposed[],
): Pending[] {
  const winners = new Map<string | undefined, Proposed>();
  for (const proposed of [...group.pending, ...chosen].filter((candidate) => rank(candidate) >= 0)) {
    const rival = winners.get(exclusiveClaim(proposed));
    // A removal by value meets the purpose of a pending SelfRemove.
    const prevails = !rival || rank(proposed) >= rank(rival) || (!proposed.reference && rank(proposed) > 0);
    if (prevails) winners.set(exclusiveClaim(proposed), proposed);
  }
  const ownLeaf = committer && leafOf(committer);
  const isOwnUpdate = (pending: Pending): boolean =>
    rank(pending) === 0 && leafOf(pending.sender) === ownLeaf;
  return group.pending.filter(
    (pending) =>
      rank(pending) < 0 || (winners.get(exclusiveClaim(pending)) === pending && !isOwnUpdate(pending)),
  );
}

export function pendingFrom(
  { suite }: Pick<Group, "suite">,
  message: PublicMessage,
  receivedAt: number,
): Pending {
  const { content } = message;
  if (content.content_type !== "proposal") throw new MlsError("unsupported", "the message is not a proposal");
  return {
    proposal: content.proposal,
    sender: content.sender,
    reference: suite.reference("Proposal", signedContent(message)),
    digest: toHex(suite.hash(FramedContent.encode(content))),
    message,
    receivedAt,
  };
}

/** Keeps a proposal whose framing has been checked. */
export function queueProposal(group: Group, pending: Pending, now: Moment): Group {
  if (group.pending.some(({ digest }) => digest === pending.digest))
    throw new MlsError("replayed", "the proposal has been received already", [pending.reference]);
  checkProposal(group, pending, now);
  const isSelfRemove = ({ proposal, sender }: Pending): boolean =>
    proposal.proposal_type === "self_remove" && leafOf(sender) === leafOf(pending.sender);
  if (isSelfRemove(pending) && group.pending.some(isSelfRemove))
    throw invalidProposal("a member may send only one SelfRemove in an epoch", pending);
  return { ...group, pending: [...group.pending, pending] };
}

export function pendingByReference(group: Group): (reference: Uint8Array) => Pending {
  const known = new Map(group.pending.map((pending) => [toHex(pending.reference), pending]));
  return (reference) => {
    const pending = known.get(toHex(reference));
    if (!pending)
      throw new MlsError(
        "unknown_proposal",
        `no proposal of this epoch has the reference ${toHex(reference)}`,
        [reference],
      );
    return pending;
  };
}
