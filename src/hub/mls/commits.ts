import type { CommitFacts } from "../../mls/room/receive.js";
import type { GroupView } from "../../mls/view.js";
import { MLS_10 } from "../../mls/wire/extension.js";
import { MlsMessage } from "../../mls/wire/message.js";
import { TreeNodes } from "../../mls/wire/tree.js";
import { sameBytes, toHex } from "../../tls/bytes.js";
import { accept } from "../accept.js";
import { claimedJoinCode, spendJoinCode } from "../join-codes.js";
import { fanOut, providersOfClients } from "../outbox/fan-out.js";
import type { Step } from "../room/step.js";
import { toBase64 } from "../room/stored.js";
import { checkOmissions } from "./omissions.js";
import { checkStaying } from "./pending.js";
import { checkRemovals } from "./removals.js";
import { checkSpeaker, type MlsRoom, refusal } from "./room.js";
import { packGroupInfo, recording, withAuthenticator } from "./stored.js";
import { type CommitRequest, encodeFanout } from "./wire.js";

function checkBundle(
  { welcome, ratchetTreeOption: tree }: CommitRequest,
  { added }: CommitFacts,
  next: GroupView,
): void {
  const listed = (references: Uint8Array[]): string => references.map(toHex).sort().join();
  const welcomed = listed(welcome?.secrets.map(({ new_member }) => new_member) ?? []);
  if (welcomed !== listed(added.map(({ keyPackageRef }) => keyPackageRef)))
    throw refusal("the Welcome must be for exactly the clients that the commit adds");
  if (welcome && welcome.cipher_suite !== next.context.cipher_suite)
    throw refusal("the Welcome has another cipher suite than the group");
  if (tree.representation === "full" && !sameBytes(TreeNodes.encode(tree.ratchet_tree), next.tree()))
    throw refusal("the ratchet tree is not the one that the commit leads to");
}

function sendWelcome(
  step: Step,
  { draft }: MlsRoom,
  { welcome }: CommitRequest,
  { added }: CommitFacts,
  next: GroupView,
): void {
  if (!welcome) return;
  const newcomers = added.filter(({ user }) => !draft.standing.barred.has(user));
  const payload = encodeFanout({
    timestamp: step.now,
    message: { version: MLS_10, wire_format: "mls_welcome", welcome },
    tree: { representation: "full", ratchet_tree: next.state.group.tree.toNodes() },
  });
  fanOut(step, draft.uri, providersOfClients(step.context, newcomers), payload);
}

/** Takes a commit, or throws why not. */
export async function takeCommit(
  step: Step,
  room: MlsRoom,
  request: CommitRequest,
  provider: string,
): Promise<void> {
  const { context, now } = step;
  const { draft, view } = room;
  const { commit: message } = request;
  const signed = view.senderOf(message, { now });
  if (!signed.ok) throw signed.error;
  const { user: actor, type } = signed.sender;
  checkSpeaker(step, provider, actor);
  checkStaying(draft.standing, actor);

  const code = type === "joiner" ? await claimedJoinCode(step, draft, actor) : undefined;
  const joinCodeRole = code?.role;
  const { authenticate, identities } = recording(context.groups.authenticate);
  const commit = withAuthenticator(view, authenticate).receive(message, { now, joinCodeRole });
  if (!commit.ok) throw commit.error;
  if (commit.kind !== "commit") throw refusal("the message is not a commit");
  const next = withAuthenticator(commit.view, context.groups.authenticate);
  const info = next.checkGroupInfo(request.groupInfoOption);
  if (!info.ok) throw info.error;
  checkBundle(request, commit, next);
  await checkOmissions(step, room, commit);
  checkRemovals(draft.standing, commit);

  // In this order, a provider has the commit and the Welcome before any proposal that the hub makes in the new epoch.
  const audience = providersOfClients(context, [...view.clients(), signed.sender]);
  fanOut(step, draft.uri, audience, encodeFanout({ timestamp: now, message }));
  sendWelcome(step, room, request, commit, next);
  const { groupInfo } = info;
  const stored = { message: toBase64(MlsMessage.encode(message)), groupInfo: packGroupInfo(groupInfo) };
  const deed = { kind: "committed", ...stored, identities, joinCodeRole } as const;
  await accept(step, draft, { outcome: commit.verdict, deed, actor, group: { view: next, groupInfo } });
  if (code) spendJoinCode(step, code, actor, commit.verdict.changes);
}
