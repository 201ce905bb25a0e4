import type { Capability } from "../components/capabilities.js";
import { claimKeys, firstMatch, type SenderClaim } from "./room/preauthorizations.js";
import type { Room } from "./room/room.js";
import type { User } from "./user.js";

/**
 * Whether a user's role holds a capability. An unlisted user has role 0 in `room-policy`, and nothing in
 * `app-components-00`. No role holds a name that the room's profile lacks.
 */
export function can(room: Room, user: User, capability: Capability): boolean {
  return room.actingRole(user)?.holds(capability) ?? false;
}

/** The index of the role that these claims are preauthorized for: that of the first entry that they match. */
export function preauthorizedRole(room: Room, claims: readonly SenderClaim[]): number | undefined {
  return firstMatch(room.component("preauth_list"), claimKeys(claims));
}
