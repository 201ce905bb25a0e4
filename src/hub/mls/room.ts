import { externalSendersOf } from "../../mls/group/group.js";
import type { Signer } from "../../mls/member/client.js";
import type { GroupView } from "../../mls/view.js";
import { canonicalUser, quoteBytes, type User } from "../../policy/user.js";
import { sameBytes } from "../../tls/bytes.js";
import type { HubContext } from "../context.js";
import { denial, HubError } from "../errors.js";
import type { RoomDraft } from "../room/draft.js";
import type { Group } from "../room/standing.js";
import type { Step } from "../room/step.js";

export interface MlsRoom extends Group {
  readonly draft: RoomDraft;
}

export async function mlsRoomOf(step: Step): Promise<MlsRoom> {
  const draft = await step.room();
  const { group } = draft.standing;
  if (!group) throw new HubError("wrong_kind", `${draft.uri} is a policy room, which takes no MLS message`);
  return { draft, ...group };
}

/** A provider speaks only for its own users. */
export function checkSpeaker({ context }: Step, provider: string, user: User): void {
  if (context.providerOf(canonicalUser(user)) === provider) return;
  const message = `the provider ${quoteBytes(provider)} does not speak for ${quoteBytes(user)}`;
  throw denial({ reason: "missing_capability", message, actor: user });
}

/** A refusal by the hub's own rules for an MLS room. */
export const refusal = (message: string): HubError => denial({ reason: "invalid_state", message });

/** The hub's key among the group's external senders, if it has one there. */
export function signerIn({ signers }: HubContext, { context }: GroupView): Signer | undefined {
  const listed = externalSendersOf(context.extensions);
  return signers.find(({ publicKey }) => listed.some((sender) => sameBytes(sender.signature_key, publicKey)));
}
