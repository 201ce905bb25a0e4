export type { AppDataUpdate } from "./components/app-data-update.js";
export type { AssetPolicy } from "./components/assets.js";
export type { BaseRoomPolicy } from "./components/base-policy.js";
export type { BotPolicy } from "./components/bots.js";
export type { Capability, CapabilityName } from "./components/capabilities.js";
export type { AppDataDictionary } from "./components/dictionary.js";
export type { MessageExpiration } from "./components/expiration.js";
export type { HistoryPolicy } from "./components/history.js";
export type { JoinLinkPolicy, JoinLinksData, JoinLinksUpdate } from "./components/join-links.js";
export type { LinkPreviewPolicy } from "./components/link-previews.js";
export type { LoggingPolicy } from "./components/logging.js";
export type { RoomMetaData } from "./components/metadata.js";
export type { OperationalParameters } from "./components/operational-policy.js";
export type { ParticipantListData, ParticipantListUpdate } from "./components/participants.js";
export type { PreAuthData } from "./components/preauth.js";
export type { Role, RoleData } from "./components/roles.js";
export type { StatusNotificationPolicy } from "./components/status-notifications.js";
export { structs, type ProfileName } from "./components/structs.js";

export { propose, type MetadataEdit, type UpdateBuilder } from "./policy/builder.js";
export {
  defineComponent,
  type ComponentDefinition,
  type ComponentRequest,
  type Requirement,
} from "./policy/component.js";
export type { Asset, ContentAction, MessageBody } from "./policy/content/action.js";
export { checkDestroyRoom, checkJoinCode } from "./policy/content/administration.js";
export { checkContent } from "./policy/content/check.js";
export type { ActionVerdict } from "./policy/content/inquiry.js";
export { authorize, type Allowed, type Denied, type Verdict } from "./policy/evaluate/authorize.js";
export { roomFromJson, roomToJson } from "./policy/json/room.js";
export { updateFromJson, updateToJson } from "./policy/json/update.js";
export { verdictToJson } from "./policy/json/verdict.js";
export type { Limits } from "./policy/limits.js";
export { can, preauthorizedRole } from "./policy/queries.js";
export type { Client } from "./policy/room/client-list.js";
export { loadRoom, type RoomOptions } from "./policy/room/load.js";
export type { Participant } from "./policy/room/participant-list.js";
export type { SenderClaim } from "./policy/room/preauthorizations.js";
export type { PolicyOptions } from "./policy/room/registry.js";
export type { Room } from "./policy/room/room.js";
export type { TemplateName } from "./policy/templates/catalog.js";
export { createRoom, type NewRoom } from "./policy/templates/create.js";
export type { Change, Proposal, Sender, Update } from "./policy/update.js";
export type { User } from "./policy/user.js";
export type { Reason, Violation } from "./policy/violation.js";

export { analyze, type AnalysisOptions } from "./analysis/analyze.js";
export { analysisToJson, type Analysis, type Finding } from "./analysis/finding.js";

export type { Codec, Decoded, ValueOf } from "./tls/codec.js";
export { DecodeError, InputError } from "./tls/errors.js";
export { ioTsCodec } from "./tls/io-ts.js";
export * as tls from "./tls/public.js";
