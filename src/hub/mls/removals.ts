// How users who have left the parent get out of an MLS room, which only a member's commit can change.
import { identify } from "../../mls/credentials/authenticator.js";
import { MlsError, parse } from "../../mls/errors.js";
import { publicPartOf } from "../../mls/member/client.js";
import { proposeExternally } from "../../mls/member/intents.js";
import type { CommitFacts } from "../../mls/room/receive.js";
import { MlsMessage } from "../../mls/wire/message.js";
import { propose } from "../../policy/builder.js";
import { authorize } from "../../policy/evaluate/authorize.js";
import { quoteBytes } from "../../policy/user.js";
import { isDenial } from "../errors.js";
import type { RoomDraft } from "../room/draft.js";
import { type Standing, takesPart } from "../room/standing.js";
import type { Step } from "../room/step.js";
import { promisedRoom } from "./pending.js";
import { takeProposals } from "./proposals.js";
import { refusal, signerIn } from "./room.js";

/** Proposes, as an external sender, the removal of each barred user that the room's policy lets the hub remove. */
export async function proposeRemovals(step: Step, draft: RoomDraft): Promise<void> {
  const { group, policy, barred } = draft.standing;
  if (!group) return;
  const { view } = group;
  const due = barred.list().filter((user) => takesPart(promisedRoom(view), user));
  const signer = due.length > 0 ? signerIn(step.context, view) : undefined;
  if (!signer) return;
  try {
    const identity = identify(
      step.context.groups.authenticate,
      view.context.cipher_suite,
      publicPartOf(signer),
      step.now,
    );
    const hub = { ...identity, type: "external" } as const;
    const removable = due.filter(
      (user) => authorize(policy, propose(policy, hub).remove(user).build()).allowed,
    );
    const { proposals } = removable
      .reduce((update, user) => update.remove(user), propose(policy, hub))
      .build();
    const messages = proposals
      .filter((proposal) => proposal.type === "app_data_update" || proposal.type === "remove")
      .map((intent) => parse(MlsMessage, proposeExternally(view, signer, intent)));
    await takeProposals(step, { draft, ...group }, messages);
  } catch (error) {
    // They stay barred, and the hub tries again after the next commit.
    if (!(error instanceof MlsError) && !isDenial(error)) throw error;
  }
}

/** A member whose commit could also have removed a barred user must do so. No other is asked to, so none is stuck. */
export function checkRemovals({ policy, barred }: Standing, { sender, update, verdict }: CommitFacts): void {
  if (sender.type !== "member" || update.proposals.some(({ type }) => type === "reinit")) return;
  for (const user of barred.list()) {
    if (!takesPart(verdict.room, user)) continue;
    const proposals = [...update.proposals, ...propose(policy, sender).remove(user).build().proposals];
    if (authorize(policy, { sender, proposals }).allowed)
      throw refusal(`${quoteBytes(user)} has left the parent room, so this commit must remove them too`);
  }
}
