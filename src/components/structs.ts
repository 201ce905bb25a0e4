import type { Codec } from "../tls/codec.js";
import { InputError } from "../tls/errors.js";
import { parseName } from "../tls/json.js";
import { unknownName } from "../tls/names.js";
import { AppDataUpdate } from "./app-data-update.js";
import {
  AssetPolicy,
  AssetUploadLocation,
  DomainName,
  DownloadPrivacy,
  DownloadPrivacyType,
  ProviderAssetUploadDomains,
} from "./assets.js";
import { BaseRoomPolicy } from "./base-policy.js";
import { Bot, BotPolicy } from "./bots.js";
import { AppDataDictionary, ComponentData } from "./dictionary.js";
import { MessageExpiration } from "./expiration.js";
import { HistoryPolicy } from "./history.js";
import { JoinLink, JoinLinkPolicy, JoinLinksData, JoinLinksUpdate } from "./join-links.js";
import { LinkPreviewPolicy } from "./link-previews.js";
import { LoggingPolicy } from "./logging.js";
import { MediaType, Parameter } from "./media-type.js";
import { EarlyRoomMetaData, RichDescription, RoomMetaData } from "./metadata.js";
import {
  AppMessagePolicy,
  ExtendedCapabilities,
  MinDefaultMaxTime,
  OperationalParameters,
  PendingProposalPolicy,
  PendingProposalStrategy,
} from "./operational-policy.js";
import { Optionality } from "./optionality.js";
import {
  EarlyParticipantListUpdate,
  ParticipantListData,
  ParticipantListUpdate,
  UserindexRolePair,
  UserRolePair,
} from "./participants.js";
import { Claim, ClaimId, EarlyPreAuthData, PreAuthData, PreAuthPerRoleList } from "./preauth.js";
import { EarlyRole, EarlyRoleData, Role, RoleData, SingleSourceRoleChangeTargets } from "./roles.js";
import { StatusNotificationPolicy } from "./status-notifications.js";
import { Uri } from "./uri.js";

export const PROFILE_NAMES = ["room-policy", "app-components-00"] as const;
/** The draft that a room follows: draft-ietf-mimi-room-policy, or draft-mahy-mimi-app-components-00. */
export type ProfileName = (typeof PROFILE_NAMES)[number];
export const DEFAULT_PROFILE: ProfileName = "room-policy";
export const parseProfileName = parseName("profile", PROFILE_NAMES);

const roomPolicy = {
  RoomMetaData,
  RoomMetaUpdate: RoomMetaData,
  RichDescription,
  RoleData,
  RoleUpdate: RoleData,
  Role,
  SingleSourceRoleChangeTargets,
  ParticipantListData,
  ParticipantListUpdate,
  UserRolePair,
  UserindexRolePair,
  PreAuthData,
  PreAuthUpdate: PreAuthData,
  PreAuthPerRoleList,
  Claim,
  ClaimId,
  BaseRoomPolicy,
  BaseRoomData: BaseRoomPolicy,
  BaseRoomUpdate: BaseRoomPolicy,
  OperationalParameters,
  OperationalParametersData: OperationalParameters,
  OperationalParametersUpdate: OperationalParameters,
  AppMessagePolicy,
  ExtendedCapabilities,
  MinDefaultMaxTime,
  PendingProposalPolicy,
  PendingProposalStrategy,
  StatusNotificationPolicy,
  StatusNotificationPolicyData: StatusNotificationPolicy,
  StatusNotificationPolicyUpdate: StatusNotificationPolicy,
  JoinLinkPolicy,
  JoinLinkPolicyData: JoinLinkPolicy,
  JoinLinkPolicyUpdate: JoinLinkPolicy,
  JoinLinksData,
  JoinLinksUpdate,
  JoinLink,
  LinkPreviewPolicy,
  LinkPreviewPolicyData: LinkPreviewPolicy,
  LinkPreviewPolicyUpdate: LinkPreviewPolicy,
  AssetPolicy,
  AssetPolicyData: AssetPolicy,
  AssetPolicyUpdate: AssetPolicy,
  AssetUploadLocation,
  DomainName,
  DownloadPrivacy,
  DownloadPrivacyType,
  ProviderAssetUploadDomains,
  LoggingPolicy,
  LoggingPolicyData: LoggingPolicy,
  LoggingPolicyUpdate: LoggingPolicy,
  HistoryPolicy,
  HistoryPolicyData: HistoryPolicy,
  HistoryPolicyUpdate: HistoryPolicy,
  BotPolicy,
  BotPolicyData: BotPolicy,
  BotPolicyUpdate: BotPolicy,
  Bot,
  MessageExpiration,
  MessageExpirationData: MessageExpiration,
  MessageExpirationUpdate: MessageExpiration,
  MediaType,
  Parameter,
  Optionality,
  Uri,
  AppDataDictionary,
  ComponentData,
  AppDataUpdate,
  ApplicationDataUpdate: AppDataUpdate,
};

/** The codec of each struct under the draft's name for it, by profile. */
export const structs: Readonly<Record<ProfileName, Readonly<typeof roomPolicy>>> = {
  "room-policy": roomPolicy,
  "app-components-00": {
    ...roomPolicy,
    RoomMetaData: EarlyRoomMetaData,
    RoomMetaUpdate: EarlyRoomMetaData,
    RoleData: EarlyRoleData,
    RoleUpdate: EarlyRoleData,
    Role: EarlyRole,
    ParticipantListUpdate: EarlyParticipantListUpdate,
    PreAuthData: EarlyPreAuthData,
    PreAuthUpdate: EarlyPreAuthData,
  },
};

/** The codec of a struct whose name is known only at run time. `others` are further names that the caller takes. */
export function structNamed(
  profile: ProfileName,
  name: string,
  others: readonly string[] = [],
): Codec<unknown> {
  const known = new Map<string, Codec<unknown>>(Object.entries(structs[profile]));
  const codec = known.get(name);
  if (codec === undefined) throw new InputError(unknownName("type", name, [...known.keys(), ...others]));
  return codec;
}
