// The keyless step, which the hub and the members take alike.
import {
  checkCommit,
  checkCommittable,
  nextEpoch,
  proposalsOfType,
  type CheckedCommit,
} from "../group/commit.js";
import { MlsError } from "../errors.js";
import { checkEpoch, checkFraming, signerOf } from "../group/framing.js";
import { leafOf, type Moment, type Pending } from "../group/group.js";
import { dueProposals, pendingFrom, queueProposal } from "../group/proposals.js";
import { KeyPackage } from "../wire/leaf.js";
import type { FramedContent, PrivateMessage, PublicMessage, Sender } from "../wire/message.js";
import type { Commit } from "../wire/proposal.js";
import { withJoinCode, type JoinCode } from "./admission.js";
import { aadComponents } from "./components.js";
import { actorOf, judge, proposerOf, translate, type Actor, type Judgement } from "./judge.js";
import { checkMessageAllowed, checkSenderAllowed } from "./operational.js";
import { checkRoomResult } from "./result.js";
import { limitsOf, type RoomGroup } from "./room-group.js";

interface Circumstances {
  readonly now: Moment;
  readonly receivedAt: number;
  readonly joinCodeRole?: JoinCode | undefined;
}

/** A leaf and its user. */
export interface Client {
  readonly leaf: number;
  readonly user: Uint8Array;
}

/** A proposal that is valid and now pending. The policy has not judged it: that takes the whole set. */
export interface ProposalFacts {
  readonly kind: "proposal";
  readonly sender: Actor;
  readonly reference: Uint8Array;
  /** As the evaluator will see it. */
  readonly proposal: Judgement["update"]["proposals"][number];
}

/** A commit that is valid and that the policy allows. */
export interface CommitFacts extends Judgement {
  readonly kind: "commit";
  readonly sender: Actor;
  /** The clients of its Adds. A Welcome names each by its `keyPackageRef`. */
  readonly added: readonly (Client & { readonly keyPackageRef: Uint8Array })[];
  readonly removed: readonly Client[];
  /** The references of the pending proposals that it leaves out, though MLS did not have it drop them. */
  readonly omitted: readonly Uint8Array[];
}

function checkHeader(
  { group, room }: RoomGroup,
  header: Pick<FramedContent, "content_type" | "authenticated_data">,
): void {
  checkMessageAllowed(
    room,
    header.content_type,
    aadComponents(group.context.extensions, header.authenticated_data),
  );
}

/** All that can be checked of a PrivateMessage without a key. */
export function checkPrivateHeader(state: RoomGroup, message: PrivateMessage): void {
  checkEpoch(state.group, message);
  // The hub could not follow an encrypted proposal or commit, so no member may.
  if (message.content_type !== "application")
    throw new MlsError("unsupported", `a ${message.content_type} must be sent as a PublicMessage`);
  checkHeader(state, message);
}

/** Checks the framing, and gives the authenticated sender. */
export function authenticateMessage(state: RoomGroup, message: PublicMessage, now: Moment): Actor {
  const { content } = message;
  checkFraming(state.group, message);
  checkHeader(state, content);
  checkSenderAllowed(state.room, content.sender.sender_type);
  if (content.content_type === "application")
    throw new MlsError("unsupported", "application data must be sent as a PrivateMessage");
  if (content.content_type === "proposal") return proposerOf(state, content, now);
  const renewed = content.sender.sender_type === "member" ? content.commit.path?.leaf_node : undefined;
  return actorOf(state, content.sender, renewed ?? signerOf(state.group, content), now);
}

function takeProposal(
  state: RoomGroup,
  message: PublicMessage,
  sender: Actor,
  { now, receivedAt }: Circumstances,
): Step {
  const { maxPendingProposals } = limitsOf(state.settings);
  if (state.group.pending.length >= maxPendingProposals)
    throw new MlsError("limit_exceeded", `${maxPendingProposals} proposals are pending already`);
  const pending = pendingFrom(state.group, message, receivedAt);
  const group = queueProposal(state.group, pending, now);
  const proposal = translate(state, pending, sender, now);
  return {
    next: { ...state, group },
    facts: { kind: "proposal", sender, reference: pending.reference, proposal },
  };
}

function omittedBy(state: RoomGroup, sender: Sender, { proposals }: CheckedCommit): Uint8Array[] {
  const carried = new Set(proposals);
  return dueProposals(state.group, sender, proposals)
    .filter((pending) => !carried.has(pending))
    .map((pending) => pending.reference);
}

function takeCommit(
  state: RoomGroup,
  message: PublicMessage,
  body: Commit,
  actor: Actor,
  { now, joinCodeRole }: Circumstances,
): Step {
  const { sender } = message.content;
  // The evaluator would refuse them too, but only after a signature check for each.
  const most = state.room.registry.limits.proposals;
  if (body.proposals.length > most)
    throw new MlsError("limit_exceeded", `the commit has more than ${most} proposals`);
  const commit = checkCommit(state.group, sender, body, now);
  const committer = withJoinCode(state.room, actor, commit.proposals, joinCodeRole);
  const { update, verdict, extensions, newcomers } = judge(state, commit, committer, now);
  checkRoomResult(state, { ...commit, extensions, room: verdict.room }, [
    ...commit.added,
    ...commit.updated,
    ...(commit.path ? [commit.committer] : []),
  ]);

  const nobody = new Uint8Array();
  const removed = commit.removed.map((leaf) => ({ leaf, user: state.users[leaf] ?? nobody }));
  const added = proposalsOfType(commit.proposals, "add").map(({ key_package }, at) => ({
    leaf: commit.added[at] ?? 0,
    user: newcomers[at] ?? nobody,
    keyPackageRef: state.group.suite.reference("KeyPackage", KeyPackage.encode(key_package)),
  }));
  const users = state.users.slice();
  for (const { leaf } of removed) users[leaf] = undefined;
  for (const { leaf, user } of added) users[leaf] = user;
  if (leafOf(sender) === undefined) users[commit.committer] = actor.user;
  return {
    next: { ...state, group: nextEpoch(state.group, commit, message, extensions), room: verdict.room, users },
    facts: {
      kind: "commit",
      sender: committer,
      update,
      verdict,
      added,
      removed,
      omitted: omittedBy(state, sender, commit),
    },
    commit,
  };
}

export type Step =
  | { readonly next: RoomGroup; readonly facts: ProposalFacts }
  | { readonly next: RoomGroup; readonly facts: CommitFacts; readonly commit: CheckedCommit };

export function receive(state: RoomGroup, message: PublicMessage, circumstances: Circumstances): Step {
  const sender = authenticateMessage(state, message, circumstances.now);
  return message.content.content_type === "commit"
    ? takeCommit(state, message, message.content.commit, sender, circumstances)
    : takeProposal(state, message, sender, circumstances);
}

/** Judges pending proposals as a commit of them alone would be judged. */
export function judgePending(state: RoomGroup, pending: readonly Pending[]): Judgement {
  const staged = checkCommittable(state.group, dueProposals({ ...state.group, pending }, undefined, []));
  // Every proposal has its own sender, so the committer's rights play no part.
  const gone = new Set(staged.removed);
  const user = state.users.find((candidate, leaf) => candidate && !gone.has(leaf)) ?? new Uint8Array();
  const { update, verdict, extensions } = judge(
    state,
    staged,
    { user, claims: [], type: "member" },
    undefined,
  );
  checkRoomResult(state, { ...staged, extensions, room: verdict.room }, [...staged.added, ...staged.updated]);
  return { update, verdict };
}
