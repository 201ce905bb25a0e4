import { InputError } from "../../tls/errors.js";
import { opaque } from "../../tls/index.js";
import type { Suite } from "../crypto/suite.js";
import { MlsError, parse } from "../errors.js";
import type { RatchetTree } from "../tree/ratchet-tree.js";
import { ExternalSenders, type ExternalSender } from "../wire/credential.js";
import { extensionData, ExtensionType, type Extension } from "../wire/extension.js";
import type { GroupContext } from "../wire/group-info.js";
import type { PublicMessage, Sender } from "../wire/message.js";
import type { Proposal } from "../wire/proposal.js";

/** A proposal, with who made it. */
export interface Proposed {
  readonly proposal: Proposal;
  readonly sender: Sender;
  /** Absent for a proposal that a commit carries by value. */
  readonly reference?: Uint8Array;
}

/** A proposal that was sent on its own, and waits for a commit. */
export interface Pending extends Proposed {
  readonly reference: Uint8Array;
  readonly message: PublicMessage;
  /** Of the content alone, since anyone can turn an ECDSA signature into another valid one. */
  readonly digest: string;
  readonly receivedAt: number;
}

/** All that is public about one epoch of an MLS group. It knows nothing of rooms. */
export interface Group {
  readonly suite: Suite;
  readonly context: GroupContext;
  readonly tree: RatchetTree;
  readonly confirmationTag: Uint8Array;
  /** The leaf whose commit began the epoch, or which signed the GroupInfo that we started from. */
  readonly committer: number;
  readonly pending: readonly Pending[];
  /** A ReInit has been committed. */
  readonly ended: boolean;
}

/** Milliseconds since 1970, or undefined for something that was admitted earlier and so is not dated again. */
export type Moment = number | undefined;

/** A missing or NaN time would pass every comparison with a lifetime. */
export function checkedTime(now: number): number {
  if (!Number.isSafeInteger(now) || now < 0)
    throw new InputError("the time must be whole milliseconds since 1970", ["now"]);
  return now;
}

export function interimTranscriptHash(
  suite: Suite,
  confirmed: Uint8Array,
  confirmationTag: Uint8Array,
): Uint8Array {
  return suite.hash(confirmed, opaque.encode(confirmationTag));
}

export function externalSendersOf(extensions: readonly Extension[]): readonly ExternalSender[] {
  const data = extensionData(extensions, ExtensionType.external_senders);
  return data ? parse(ExternalSenders, data) : [];
}

export function checkDistinct(extensions: readonly Extension[], holder: string): void {
  if (new Set(extensions.map((extension) => extension.extension_type)).size < extensions.length)
    throw new MlsError("malformed", `${holder} has two extensions of one type`);
}

export const leafOf = (sender: Sender): number | undefined =>
  sender.sender_type === "member" ? sender.leaf_index : undefined;

/** The leaf that a Remove or a SelfRemove takes out. */
export function removedBy({ proposal, sender }: Proposed): number | undefined {
  if (proposal.proposal_type === "remove") return proposal.removed;
  return proposal.proposal_type === "self_remove" ? leafOf(sender) : undefined;
}
