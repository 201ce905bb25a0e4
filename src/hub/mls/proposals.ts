// Takes proposals in, as long as the room can still commit all that are pending.
import { MlsError } from "../../mls/errors.js";
import type { Pending } from "../../mls/group/group.js";
import { pendingFrom } from "../../mls/group/proposals.js";
import type { Outlook } from "../../mls/room/outlook.js";
import type { ProposalFacts } from "../../mls/room/receive.js";
import type { GroupView } from "../../mls/view.js";
import { MlsMessage, wrapPublic } from "../../mls/wire/message.js";
import { canonicalUser, sameUser } from "../../policy/user.js";
import { checkPlacement } from "../across/placement.js";
import { checkGrowth } from "../growth.js";
import { fanOut, providersOfClients } from "../outbox/fan-out.js";
import { following, type Standing } from "../room/standing.js";
import type { Step } from "../room/step.js";
import { toBase64 } from "../room/stored.js";
import { checkStaying, outlookFor, promisedRoom } from "./pending.js";
import { checkSpeaker, type MlsRoom, refusal } from "./room.js";
import { recording, withAuthenticator } from "./stored.js";
import { encodeFanout } from "./wire.js";

/** Throws unless the hub would take a commit of all of the room's pending proposals, and somebody may send it. */
export async function checkCommittable(
  step: Step,
  { draft, view }: MlsRoom,
  outlook: Outlook,
): Promise<void> {
  checkGrowth(step.context, outlook.additions);
  await checkPlacement(step, draft, view.room, outlook);
  const { barred } = draft.standing;
  if (!view.state.users.some((user, leaf) => user && !outlook.removes(leaf) && !barred.has(user)))
    throw refusal("the proposals leave no member who may commit them");
}

/** The size of each pending proposal together with those before it. */
const runningSizes = new WeakMap<Pending, number>();

function checkPendingBytes({ context }: Step, view: GroupView): void {
  const { pending } = view.state.group;
  let size = 0;
  const lastKnown = pending.findLastIndex((one) => runningSizes.has(one));
  for (const one of pending.slice(Math.max(lastKnown, 0))) {
    size = runningSizes.get(one) ?? size + MlsMessage.encode(wrapPublic(one.message)).length;
    runningSizes.set(one, size);
  }
  const { pendingBytes } = context.limits;
  if (size > pendingBytes)
    throw new MlsError(
      "limit_exceeded",
      `the pending proposals would have more than ${pendingBytes} bytes; commit first`,
    );
}

const audiences = new WeakMap<GroupView["state"]["users"], ReadonlySet<string>>();

/** It is the same all through an epoch. A departing user's clients are in it, or they could not read their removal. */
function audienceOf({ context }: Step, view: GroupView): ReadonlySet<string> {
  const audience = audiences.get(view.state.users) ?? providersOfClients(context, view.clients());
  audiences.set(view.state.users, audience);
  return audience;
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
  room: MlsRoom,
  messages: readonly MlsMessage[],
  provider?: string,
): Promise<void> {
  const { context, now } = step;
  const { draft, view: start, groupInfo } = room;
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
  // In this order, the second builds on the first.
  promisedRoom(start);
  const outlook = outlookFor(view);
  if (!outlook.ok) throw outlook.error;
  await checkCommittable(step, room, outlook);

  const stored = messages.map((one) => toBase64(MlsMessage.encode(one)));
  draft.record(
    following(draft.standing, { view, groupInfo }),
    { kind: "proposed", messages: stored, identities },
    actor,
  );
  fanOut(step, draft.uri, audienceOf(step, view), encodeFanout({ timestamp: now, message, more }));
}
