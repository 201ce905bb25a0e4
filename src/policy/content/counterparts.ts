import type { CapabilityName } from "../../components/capabilities.js";
import type { ProfileName } from "../../components/structs.js";

/** Where the older draft lacks a capability or has a wider one, the nearest that it does have. */
const EARLY: Readonly<Partial<Record<CapabilityName, readonly CapabilityName[]>>> = {
  canCopyMessage: ["canReceiveMessage"],
  canCopyLink: ["canReceiveMessage"],
  canDeleteOwnReaction: ["canDeleteReaction", "canDeleteAnyMessage"],
  canDeleteOtherReaction: ["canDeleteAnyMessage"],
  canDeleteOwnMessage: ["canDeleteOwnMessage", "canDeleteAnyMessage"],
  canDeleteOtherMessage: ["canDeleteAnyMessage"],
  canEditOwnTopic: ["canStartTopic"],
  canEditOtherTopic: ["canDeleteAnyMessage"],
  canUploadImage: ["canUploadAttachment"],
  canUploadAudio: ["canUploadAttachment"],
  canDownloadAudio: ["canDownloadAttachment"],
  canStartCall: ["canJoinCall"],
  canCreateJoinCode: ["canCreateJoinLink"],
};

/** The capabilities of a profile, any one of which does the work of a `room-policy` capability. */
export function counterparts(profile: ProfileName, capability: CapabilityName): readonly CapabilityName[] {
  return (profile === "app-components-00" ? EARLY[capability] : undefined) ?? [capability];
}
