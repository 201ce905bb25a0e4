export type { MatrixAction, Translation } from "../bridge/actions/action.js";
export { projectAction, translateAction } from "../bridge/actions/translate.js";
export { type ProjectionOptions, projectRoom } from "../bridge/project-room.js";
export { projectVerdict } from "../bridge/project-verdict.js";
export { type BridgedRoom, type Projection, restoreBridgedRoom, userOf } from "../bridge/room.js";
export { matrixIdOf } from "../bridge/user-ids.js";
export { type Errcode, MatrixApiError } from "../matrix/client/errors.js";
export type { ClientLimits } from "../matrix/client/limits.js";
export type { CustomFieldPolicy } from "../matrix/client/profiles.js";
export type { Query } from "../matrix/client/requests/query.js";
export type { AppServiceRegistration } from "../matrix/client/appservice/registration.js";
export type { FederationRequest, FederationResponse } from "../matrix/federation/requests.js";
export { StoreError } from "../store/errors.js";
export type { Applied, ApplyOptions } from "./apply.js";
export type { Audit } from "./audit.js";
export type { MatrixClient } from "./client/client.js";
export type { Caller } from "./client/session.js";
export { HubError, type HubErrorCode } from "./errors.js";
export type { Federation } from "./federation/federation.js";
export type { FederationLimits, FederationOptions } from "./federation/options.js";
export { type CreateOptions, type Hub, openHub, type Origin, type RoomInfo } from "./hub.js";
export type { JoinCode } from "./join-codes.js";
export {
  type Fanout,
  readFanout,
  submitMessageRequest,
  SubmitMessageResponse,
  updateRequest,
  UpdateRoomResponse,
} from "./mls/wire.js";
export type { ClientOptions, HubLimits, HubOptions, Notification, Transport } from "./options.js";
export type { LogEntry } from "./room/records.js";
