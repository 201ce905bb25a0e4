import type { Capability, CapabilityName } from "../components/capabilities.js";
import type { IndexedRole } from "../policy/room/role-table.js";

/** Capabilities over other users or over the room itself, the gravest first. */
const PRIVILEGES: readonly CapabilityName[] = [
  "canChangeRoleDefinitions",
  "canChangePreauthorizedUserList",
  "canChangeOtherPolicyAttribute",
  "canChangeRoomMembershipStyle",
  "canChangeMlsOperationalPolicies",
  "canDestroyRoom",
  "canSendMLSReinitProposal",
  "canChangeUserRole",
  "canBan",
  "canUnBan",
  "canRemoveParticipant",
  "canKick",
  "canRevokeVoice",
  "canGrantVoice",
  "canDeleteOtherMessage",
  "canDeleteAnyMessage",
  "canAddParticipant",
];

/** These say how a role is entered and left, so holding one is no gain. */
const PASSAGES: ReadonlySet<Capability> = new Set<CapabilityName>([
  "canOpenJoin",
  "canUseJoinCode",
  "canUseJoinLink",
  "canJoinIfPreauthorized",
  "canAddSelf",
  "canChangeOwnRole",
  "canRemoveSelf",
  "canKnock",
  "canSendMLSExternalProposal",
  "canSendMLSExternalCommit",
]);

export function privilegesOf(role: IndexedRole | undefined): Capability[] {
  return PRIVILEGES.filter((privilege) => role?.holds(privilege));
}

/** All that is worth gaining in a role, privileges first. */
export function benefitsOf(role: IndexedRole | undefined): Capability[] {
  const all = new Set([...privilegesOf(role), ...(role?.capabilities ?? [])]);
  return [...all].filter((capability) => !PASSAGES.has(capability));
}

/** Whether a role is for a service, such as a hub's enforcer, whose holders may have no client. */
export function isClientless(role: IndexedRole): boolean {
  return role.definition.maximum_active_participants_constraint === 0;
}
