import type { CapabilityName } from "../../components/capabilities.js";
import type { RoleSketch, Template } from "./template.js";

/** What the older draft calls a capability. One that it has under the same name needs no entry. */
const COUNTERPARTS: Readonly<Partial<Record<CapabilityName, readonly CapabilityName[]>>> = {
  canRemoveOwnClient: ["canRemoveSelf"],
  canJoinIfPreauthorized: ["canAddSelf"],
  canCreateJoinCode: ["canCreateJoinLink"],
  canDeleteOwnReaction: ["canDeleteReaction"],
  canDeleteOtherMessage: ["canDeleteAnyMessage"],
  canChangeUserRole: ["canChangeUserRole", "canGrantVoice", "canRevokeVoice"],
};

const AS_CLIENT: CapabilityName[] = [
  "canSendMLSUpdateProposal",
  "canSendMLSPSKProposal",
  "canSendMLSExternalCommit",
];

// With no moves to hold it back, an enforcer that could change roles or unban could also let people in.
const ENFORCER: CapabilityName[] = [
  "canRemoveParticipant",
  "canDestroyRoom",
  "canSendMLSReinitProposal",
  "canSendMLSExternalProposal",
];

/** A template's role in the capabilities of `app-components-00`. Names that it lacks are left for the caller to drop. */
export function earlyRole(
  template: Template,
  role: RoleSketch,
  index: number,
  participants: number,
): RoleSketch {
  if (role.name === "banned") return role;
  if (role.name === "policy_enforcer") return { ...role, capabilities: ENFORCER };
  const capabilities = [...role.capabilities.flatMap((name) => COUNTERPARTS[name] ?? name), ...AS_CLIENT];
  if (template.roles[0]?.moves?.[0]?.includes(index)) capabilities.push("canUseJoinLink");
  // This draft has no fixed membership, so the role's own limits stand in for it.
  return {
    ...role,
    capabilities,
    ...(template.fixedMembership && { minimum: participants, maximum: participants }),
  };
}
