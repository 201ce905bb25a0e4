import { BARE_PROPOSALS, type BareProposalType } from "./profile.js";
import type { SenderClaim } from "./room/preauthorizations.js";
import type { User } from "./user.js";

export const SENDER_TYPES = ["member", "external", "joiner"] as const;
export const PROPOSAL_TYPES = ["app_data_update", "add", "remove", ...BARE_PROPOSALS] as const;

/** Who sent a proposal. The caller has authenticated all of this. */
export interface Sender {
  readonly user: User;
  /** A `member` of the group (the default), an `external` sender, or a `joiner`, who is not yet a member. */
  readonly type?: (typeof SENDER_TYPES)[number];
  readonly claims?: readonly SenderClaim[];
  /** The role of a join code that the caller has verified. */
  readonly joinCodeRole?: number | null;
}

/** What the policy needs to know of an MLS proposal. Its own `sender` replaces the update's. */
export type Proposal = { readonly sender?: Sender } & (
  | { readonly type: "app_data_update"; readonly bytes: Uint8Array }
  | { readonly type: "add"; readonly user: User }
  | { readonly type: "remove"; readonly leaf: number }
  | { readonly type: BareProposalType }
);

/** The proposals that one commit would carry. */
export interface Update {
  readonly sender: Sender;
  readonly proposals: readonly Proposal[];
}

/** One effect of an allowed update. `proposal` is the position of the one that caused it, and `actor` its sender. */
export type Change = { readonly proposal: number; readonly actor: User } & (
  | { readonly type: "participant_added" | "participant_removed"; readonly user: User; readonly role: number }
  | { readonly type: "role_changed"; readonly user: User; readonly from: number; readonly to: number }
  | { readonly type: "client_added" | "client_removed"; readonly user: User; readonly leaf: number }
  | { readonly type: "component_updated" | "component_removed"; readonly component: string }
);
