import type { CapabilityName } from "../../components/capabilities.js";

// Capabilities that the templates give out together.
type Bundle = readonly CapabilityName[];

export const READING: Bundle = [
  "canReceiveMessage",
  "canCopyMessage",
  "canReactToMessage",
  "canDeleteOwnReaction",
  "canFollowLink",
  "canCopyLink",
  "canDownloadImage",
  "canDownloadVideo",
  "canDownloadAudio",
];

export const ATTENDING: Bundle = [
  ...READING,
  "canAddOwnClient",
  "canRemoveOwnClient",
  "canReportAbuse",
  "canReplyInTopic",
  "canDownloadAttachment",
  "canChangeOwnName",
  "canChangeOwnPresence",
  "canChangeOwnAvatar",
];

export const WRITING: Bundle = [
  "canSendMessage",
  "canReplyToMessage",
  "canEditOwnMessage",
  "canSendLink",
  "canSendLinkPreview",
];

export const PUBLISHING: Bundle = [
  "canDeleteOwnMessage",
  "canStartTopic",
  "canUploadImage",
  "canUploadVideo",
  "canUploadAudio",
  "canUploadAttachment",
];

export const PREAUTHORIZED: Bundle = ["canJoinIfPreauthorized", "canChangeOwnRole"];
export const MANAGING_USERS: Bundle = [
  "canAddParticipant",
  "canRemoveParticipant",
  "canBan",
  "canKick",
  "canChangeUserRole",
];
export const JOIN_CODES: Bundle = ["canCreateJoinCode", "canDeleteJoinCode"];
export const MODERATING: Bundle = [
  "canDeleteOtherReaction",
  "canDeleteOtherMessage",
  "canEditOwnTopic",
  "canEditOtherTopic",
];
export const DECORATING: Bundle = [
  "canChangeRoomName",
  "canChangeRoomAvatar",
  "canChangeRoomSubject",
  "canChangeRoomMood",
];
