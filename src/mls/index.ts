// mimi-policy/mls: rooms in real MLS groups. See spec-notes/mls.md.
export { basicCredentials, type Authenticator, type Presented } from "./credentials/authenticator.js";
export { x509Credentials } from "./credentials/x509.js";
export { MlsError, type MlsErrorCode, type Outcome } from "./errors.js";
export {
  createKeyPackage,
  createSigner,
  type LeafOptions,
  type OwnKeyPackage,
  type Signer,
} from "./member/client.js";
export { proposeExternally, type Intent } from "./member/intents.js";
export { Member, type Committed, type Delivered } from "./member/member.js";
export type { CommitOptions } from "./member/send.js";
export type { ExternalJoin, Invitation, MemberSettings, NewGroup } from "./member/start.js";
export { DeniedError, type Actor } from "./room/judge.js";
export type { GroupSettings } from "./room/room-group.js";
export { refuseGroupInfo, releaseGroupInfo, requestGroupInfo } from "./sealed.js";
export { GroupView, type Arrival, type PendingProposal, type Received } from "./view.js";
export type { Credential } from "./wire/credential.js";
export { GroupInfo, Welcome } from "./wire/group-info.js";
export { KeyPackage } from "./wire/leaf.js";
export { MlsMessage } from "./wire/message.js";
export { GroupInfoOption, RatchetTreeOption } from "./wire/options.js";
export { GroupInfoRequest } from "./wire/sealed.js";
