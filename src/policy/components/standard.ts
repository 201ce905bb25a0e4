import type { AssetPolicy } from "../../components/assets.js";
import type { BaseRoomPolicy } from "../../components/base-policy.js";
import type { BotPolicy } from "../../components/bots.js";
import type { MessageExpiration } from "../../components/expiration.js";
import type { HistoryPolicy } from "../../components/history.js";
import type { JoinLinkPolicy, JoinLinksData } from "../../components/join-links.js";
import type { LinkPreviewPolicy } from "../../components/link-previews.js";
import type { LoggingPolicy } from "../../components/logging.js";
import { EarlyRoomMetaData, RoomMetaData } from "../../components/metadata.js";
import type { OperationalParameters } from "../../components/operational-policy.js";
import { EarlyPreAuthData, PreAuthData } from "../../components/preauth.js";
import { EarlyRole, EarlyRoleData, Role, RoleData } from "../../components/roles.js";
import type { StatusNotificationPolicy } from "../../components/status-notifications.js";
import type { ProfileName } from "../../components/structs.js";
import type { ComponentDefinition } from "../component.js";
import { baseRoomPolicy } from "./base-policy.js";
import { joinLinks } from "./join-links.js";
import { roomMetadata } from "./metadata.js";
import { mlsOperationalPolicy } from "./operational-policy.js";
import { otherPolicies } from "./other-policies.js";
import { preauthList } from "./preauth.js";
import { rolesList } from "./roles.js";

/** The value of each standard component, by name. The participant list is read through the `Room`'s own methods. */
export interface StandardComponents {
  readonly room_metadata: RoomMetaData;
  readonly roles_list: RoleData;
  readonly preauth_list: PreAuthData;
  readonly base_room_policy: BaseRoomPolicy;
  readonly mls_operational_policy: OperationalParameters;
  readonly status_notification_policy: StatusNotificationPolicy;
  readonly join_link_policy: JoinLinkPolicy;
  readonly join_links: JoinLinksData;
  readonly link_preview_policy: LinkPreviewPolicy;
  readonly asset_policy: AssetPolicy;
  readonly logging_policy: LoggingPolicy;
  readonly chat_history_policy: HistoryPolicy;
  readonly bot_policy: BotPolicy;
  readonly message_expiration_policy: MessageExpiration;
}

interface ProfileComponents {
  /** The participant list has no definition: the evaluator judges it entry by entry, together with the clients. */
  readonly participantListId: number;
  readonly rolesListId: number;
  readonly definitions: readonly ComponentDefinition[];
}

const ROLES_LIST = 0x0025;
const EARLY_ROLES_LIST = 0x8025;

export const standardComponents: Readonly<Record<ProfileName, ProfileComponents>> = {
  "room-policy": {
    participantListId: 0x0022,
    rolesListId: ROLES_LIST,
    definitions: [
      roomMetadata(0x0023, RoomMetaData, {
        room_name: "canChangeRoomName",
        room_descriptions: "canChangeRoomDescription",
        room_avatar: "canChangeRoomAvatar",
        room_subject: "canChangeRoomSubject",
        room_mood: "canChangeRoomMood",
      }),
      rolesList(ROLES_LIST, RoleData, Role, "canChangeRoleDefinitions"),
      preauthList(0x0026, PreAuthData, "canChangePreauthorizedUserList"),
      baseRoomPolicy,
      mlsOperationalPolicy,
      joinLinks,
      ...otherPolicies,
    ],
  },
  // This draft assigns no IDs, so these are private-use values.
  "app-components-00": {
    participantListId: 0x8022,
    rolesListId: EARLY_ROLES_LIST,
    definitions: [
      roomMetadata(0x8023, EarlyRoomMetaData, {
        room_name: "canChangeOtherPolicyAttribute",
        room_avatar: "canChangeRoomAvatar",
        room_subject: "canChangeRoomSubject",
        room_mood: "canChangeOtherPolicyAttribute",
      }),
      rolesList(EARLY_ROLES_LIST, EarlyRoleData, EarlyRole, "canChangeOtherPolicyAttribute"),
      preauthList(0x8026, EarlyPreAuthData, "canChangeOtherPolicyAttribute"),
    ],
  },
};
