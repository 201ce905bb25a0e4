// Takes proposals in, as long as the room can still commit all that are pending.
import { MlsError } from "../../mls/errors.js";
import type { Pending } from "../../mls/group/group.js";
import { pendingFrom } from "../../mls/group/proposals.js";
import type { ProposalFacts } from "../../mls/room/receive.js";
import type { GroupView } from "../../mls/view.js";
import { MLS_10 } from "../../mls/wire/extension.js";
import { MlsMessage } from "../../mls/wire/message.js";
import { canonicalUser, sameUser } from "../../policy/user.js";
import { checkPlacement } from "../across/placement.js";
import { additionsIn, checkGrowth } from "../growth.js";
import { fanOut, providersOfClients } from "../outbox/fan-out.js";
import type { RoomDraft } from "../room/draft.js";
import { following, type Standing } from "../room/standing.js";
import type { Step } from "../room/step.js";
import { toBase64 } from "../room/stored.js";
import { checkStaying } from "./pending.js";
import { checkSpeaker, type MlsRoom, refusal } from "./room.js";
import { recording, withAuthenticator } from "./stored.js";
import { encodeFanout } from "./wire.js";

/** Throws unless some member could commit all of the view's pending proposals, and the hub would take that. */
export async function checkCommittable(step: Step, draft: RoomDraft, view: GroupView): Promise<void> {
  const judged = view.judgePending();
  if (!judged.ok) throw judged.error;
  checkGrowth(step.context, additionsIn(judged.verdict.changes));
  await checkPlacement(step, draft, view.room, judged.verdict);
  const removed = new Set(
    judged.verdict.changes.map((change) => change.type === "client_removed" && change.leaf),
  );
  if (!view.clients().some(({ leaf, user }) => !removed.has(leaf) && !draft.standing.barred.has(user)))
    throw refusal("the proposals leave no member who may commit them");
}

const sizes = new WeakMap<Pending, number>();

function sizeOf(pending: Pending): number {
  const size =
    sizes.get(pending) ??
    MlsMessage.encode({ version: MLS_10, wire_format: "mls_public_message", public_message: pending.message })
      .length;
  sizes.set(pending, size);
  return size;
}

function checkPendingBytes({ context }: Step, view: GroupView): void {
  const { pendingBytes } = context.limits;
  if (view.state.group.pending.reduce((total, pending) => total + sizeOf(pending), 0) > pendingBytes)
    throw new MlsError(
      "limit_exceeded",
      `the pending proposals would have more than ${pendingBytes} bytes; commit first`,
    );
}

function checkProposer(standing: Standing, { sender, proposal }: ProposalFacts): void {
  const owner = proposal.type === "remove" ? standing.policy.roster.clients.userAt(proposal.leaf) : undefined;
  if (owner === undefined || !sameUser(owner, canonicalUser(sender.user)))
    checkStaying(standing, sender.user);
}

/** So that the answer can name the proposal at fault. */
function blaming(error: MlsError, view: GroupView, message: MlsMessage): MlsError {
  const isAboutContent = ["expired", "invalid_leaf", "invalid_proposal"].includes(error.code);
  if (!isAboutContent || error.references.length > 0 || message.wire_format !== "mls_public_message")
    return error;
  return new MlsError(error.code, error.problem, [
    pendingFrom(view.state.group, message.public_message, 0).reference,
  ]);
}

/** Takes all of the proposals or none, and throws why. Without a `provider` they are the hub's own. */
export async function takeProposals(
  step: Step,
  { draft, view: start, groupInfo }: MlsRoom,
  messages: readonly MlsMessage[],
  provider?: string,
): Promise<void> {
  const { context, now } = step;
  const { authenticate, identities } = recording(context.groups.authenticate);
  let view = withAuthenticator(start, authenticate);
  let actor: Uint8Array | undefined;
  for (const message of messages) {
    if (
      message.wire_format === "mls_public_message" &&
      message.public_message.content.content_type !== "proposal"
    )
      throw refusal("only proposals can follow a proposal in one request");
    const outcome = view.receive(message, { now });
    if (!outcome.ok) throw blaming(outcome.error, view, message);
    if (provider !== undefined) checkSpeaker(step, provider, outcome.sender.user);
    if (outcome.kind === "proposal") checkProposer(draft.standing, outcome);
    [view, actor] = [outcome.view, actor ?? outcome.sender.user];
  }
  const [message, ...more] = messages;
  if (!message || !actor) return;
  view = withAuthenticator(view, context.groups.authenticate);
  if (provider !== undefined) checkPendingBytes(step, view);
  await checkCommittable(step, draft, view);

  const stored = messages.map((one) => toBase64(MlsMessage.encode(one)));
  draft.record(
    following(draft.standing, { view, groupInfo }),
    { kind: "proposed", messages: stored, identities },
    actor,
  );
  // A departing user's clients get handshakes too, or they could not read the commit that removes them.
  fanOut(
    step,
    draft.uri,
    providersOfClients(context, view.clients()),
    encodeFanout({ timestamp: now, message, more }),
  );
}
