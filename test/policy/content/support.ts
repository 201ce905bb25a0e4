import {
  APP_COMPONENTS_CAPABILITIES,
  ROOM_POLICY_CAPABILITIES,
} from "../../../src/components/capabilities.js";
import { checkContent, roomFromJson } from "../../../src/index.js";

export const ALICE = "mimi://a.example/u/alice";
export const BOB = "mimi://b.example/u/bob";
export const BANNED = "mimi://a.example/u/mallory";

export const REGISTRIES = {
  "room-policy": ROOM_POLICY_CAPABILITIES,
  "app-components-00": APP_COMPONENTS_CAPABILITIES,
};
export const everything = (profile = "room-policy") =>
  Object.keys(REGISTRIES[profile]).filter((name) => name !== "canOpenJoin");

export const role = (profile, role_index, role_name, role_capabilities, targets = []) => ({
  role_index,
  role_name,
  role_description: "",
  role_capabilities,
  minimum_participants_constraint: 0,
  maximum_participants_constraint: null,
  minimum_active_participants_constraint: 0,
  maximum_active_participants_constraint: null,
  ...(profile === "room-policy" && {
    authorized_role_changes: [{ from_role_index: 0, target_role_indexes: targets }],
  }),
});

/** Alice and `others` hold `capabilities` in role 2. Roles 0, 1 (banned) and 3 (Bob's) hold everything. */
export function roomWith({
  profile = "room-policy",
  capabilities = everything(profile),
  targets = [],
  others = [],
  ...components
} = {}) {
  const all = everything(profile);
  const roles = [
    role(profile, 0, "no_role", all),
    role(profile, 1, "banned", all),
    role(profile, 2, "subject", capabilities, targets),
    role(profile, 3, "admin", all),
  ];
  const participants = [
    ...[ALICE, ...others].map((user) => ({ user, role_index: 2 })),
    { user: BOB, role_index: 3 },
    { user: BANNED, role_index: 1 },
  ];
  return roomFromJson({
    profile,
    components: { roles_list: { roles }, participant_list: { participants }, ...components },
  });
}

/** What each violation is about: its field, else its capability, else its reason. */
export const faultsOf = (verdict) =>
  verdict.allowed ? [] : verdict.violations.map((one) => one.field ?? one.capability ?? one.reason);

export const faults = (room, action, user = ALICE) => faultsOf(checkContent(room, user, action));

export const mediaType = (type, parameters = {}) => ({
  type,
  parameters: Object.entries(parameters).map(([parameter_name, parameter_value]) => ({
    parameter_name,
    parameter_value,
  })),
});

export const domains = (provider, ...destinations) => ({
  provider: { domain: provider },
  asset_upload_destinations: destinations.map((domain) => ({ domain })),
});

const UNLIMITED = "18446744073709551615";

export const assetRoom = (policy, rest = {}) =>
  roomWith({
    ...rest,
    asset_policy: {
      asset_upload_location: "unspecified",
      upload_domains: [],
      download_privacy: {
        allowed_download_types: [],
        forbidden_download_types: [],
        default_download_type: "direct",
      },
      max_image: UNLIMITED,
      max_audio: UNLIMITED,
      max_video: UNLIMITED,
      max_attachment: UNLIMITED,
      forbidden_media_types: [],
      permitted_media_types: null,
      ...policy,
    },
  });

export const upload = (asset) => ({
  type: "upload_asset",
  asset: { kind: "attachment", url: null, ...asset },
});
const download = (kind) => ({ type: "download_asset", author: BOB, asset: { kind, url: null } });

/** Each action, what it needs in `room-policy`, and what in `app-components-00` where that differs. */
export const NEEDS = [
  [{ type: "send_message" }, ["canSendMessage"]],
  [{ type: "send_message", reply: true }, ["canSendMessage", "canReplyToMessage"], ["canSendMessage"]],
  [{ type: "send_message", topic: "start" }, ["canSendMessage", "canStartTopic"]],
  [{ type: "send_message", topic: "reply", reply: true }, ["canSendMessage", "canReplyInTopic"]],
  [{ type: "send_message", link: true }, ["canSendMessage", "canSendLink"]],
  [{ type: "send_message", linkPreview: true }, ["canSendMessage", "canSendLink", "canSendLinkPreview"]],
  [{ type: "send_message", assets: [{ kind: "video", url: null }] }, ["canSendMessage", "canUploadVideo"]],
  [{ type: "edit_message", author: ALICE }, ["canSendMessage", "canEditOwnMessage"]],
  [
    { type: "edit_message", author: ALICE, link: true },
    ["canSendMessage", "canEditOwnMessage", "canSendLink"],
  ],
  [{ type: "delete_message", author: ALICE }, ["canDeleteOwnMessage"]],
  [{ type: "delete_message", author: BOB }, ["canDeleteOtherMessage"], ["canDeleteAnyMessage"]],
  [{ type: "edit_topic", author: ALICE }, ["canEditOwnTopic"], ["canStartTopic"]],
  [{ type: "edit_topic", author: BOB }, ["canEditOtherTopic"], ["canDeleteAnyMessage"]],
  [{ type: "react" }, ["canReactToMessage"]],
  [{ type: "edit_reaction", author: ALICE }, ["canEditReaction"]],
  [{ type: "delete_reaction", author: ALICE }, ["canDeleteOwnReaction"], ["canDeleteReaction"]],
  [{ type: "delete_reaction", author: BOB }, ["canDeleteOtherReaction"], ["canDeleteAnyMessage"]],
  [{ type: "receive_message" }, ["canReceiveMessage"]],
  [{ type: "copy_message" }, ["canCopyMessage"], ["canReceiveMessage"]],
  [{ type: "report_abuse" }, ["canReportAbuse"]],
  [{ type: "follow_link" }, ["canFollowLink"]],
  [{ type: "copy_link" }, ["canCopyLink"], ["canReceiveMessage"]],
  [{ type: "detect_links" }, ["canSendLink"]],
  [{ type: "fetch_link_preview" }, ["canFollowLink"]],
  [upload({ kind: "image" }), ["canUploadImage"], ["canUploadAttachment"]],
  [upload({ kind: "audio" }), ["canUploadAudio"], ["canUploadAttachment"]],
  [upload({ kind: "video" }), ["canUploadVideo"]],
  [upload({ kind: "attachment" }), ["canUploadAttachment"]],
  [download("image"), ["canDownloadImage"]],
  [download("audio"), ["canDownloadAudio"], ["canDownloadAttachment"]],
  [download("video"), ["canDownloadVideo"]],
  [download("attachment"), ["canDownloadAttachment"]],
  [{ type: "send_read_receipt" }, []],
  [{ type: "send_delivery_notification" }, []],
  [{ type: "change_own_name" }, ["canChangeOwnName"]],
  [{ type: "change_own_presence" }, ["canChangeOwnPresence"]],
  [{ type: "change_own_mood" }, ["canChangeOwnMood"]],
  [{ type: "change_own_avatar" }, ["canChangeOwnAvatar"]],
  [{ type: "start_call" }, ["canStartCall"], ["canJoinCall"]],
  [{ type: "join_call" }, ["canJoinCall"]],
  [{ type: "send_audio" }, ["canSendAudio"]],
  [{ type: "receive_audio" }, ["canReceiveAudio"]],
  [{ type: "send_video" }, ["canSendVideo"]],
  [{ type: "receive_video" }, ["canReceiveVideo"]],
  [{ type: "share_screen" }, ["canShareScreen"]],
  [{ type: "view_shared_screen" }, ["canViewSharedScreen"]],
];

export const needsIn = (profile) =>
  NEEDS.map(([action, current, early = current]) => [action, profile === "room-policy" ? current : early]);
