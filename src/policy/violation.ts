import type { Capability } from "../components/capabilities.js";
import type { Place } from "./room/role-table.js";
import type { User } from "./user.js";

export const REASONS = [
  "malformed",
  "unknown_component",
  "no_such_component",
  "component_required",
  "conflicting_proposals",
  "invalid_index",
  "already_participant",
  "invalid_role",
  "missing_capability",
  "role_change_not_allowed",
  "join_not_allowed",
  "not_preauthorized",
  "immutable_field",
  "clients_remain",
  "not_a_participant",
  "role_limit",
  "room_limit",
  "fixed_membership",
  "invalid_state",
  "limit_exceeded",
  "content_not_allowed",
  "invalid_message",
] as const;

/** Why an update is denied. */
export type Reason = (typeof REASONS)[number];

/** One thing wrong with an update. A field that does not apply is absent. */
export interface Violation {
  readonly reason: Reason;
  /** A sentence for an administrator: what is wrong, and what to change. Its wording may change. */
  readonly message: string;
  /** The position of the proposal at fault, from 0. Absent where only the whole update's result is. */
  readonly proposal?: number;
  /** That proposal's sender. */
  readonly actor?: User;
  /** The role that the actor acted in; for `role_limit`, the role whose limit it is. */
  readonly role?: number;
  /** The user acted on. */
  readonly user?: User;
  readonly component?: string;
  readonly field?: string;
  /** The capability that is missing. */
  readonly capability?: Capability;
  /** Others, each of which would do instead. */
  readonly alternatives?: readonly Capability[];
  /** The move between roles that is not open. `null` is outside the list. */
  readonly move?: { readonly from: Place; readonly to: Place };
  /** In `app-components-00`, the powers at stake that the actor lacks. */
  readonly powers?: readonly Capability[];
  /** For `invalid_message`, the `code` of the error with which MLS refused it. */
  readonly code?: string;
  /** The limit that is broken, by its field's name, with the count that the update would reach. */
  readonly limit?: { readonly name: string; readonly bound: number; readonly count?: number };
}
