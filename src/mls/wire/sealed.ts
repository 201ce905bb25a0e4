// draft-ietf-mimi-protocol, "Claim group key information".
import {
  enumeration,
  opaque,
  optional,
  select,
  struct,
  uint16,
  uint64,
  type ValueOf,
} from "../../tls/index.js";
import { Credential, ExternalSender } from "./credential.js";
import { GroupInfo } from "./group-info.js";
import { MlsMessage } from "./message.js";
import { RatchetTreeOption } from "./options.js";
import { HpkeCiphertext } from "./tree.js";
import { list } from "./list.js";

export const Protocol = enumeration("Protocol", { mls10: 1 });

const requester = {
  protocol: Protocol,
  cipher_suite: uint16,
  requestingSignatureKey: opaque,
  requestingCredential: Credential,
  groupInfoPublicKey: opaque,
};

export const GroupInfoRequestTbs = struct("GroupInfoRequestTBS", {
  ...requester,
  joiningCode: optional(opaque),
});
/** A joiner's signed request for a room's sealed GroupInfo. */
export const GroupInfoRequest = struct("GroupInfoRequest", {
  ...requester,
  joiningCode: opaque,
  signature: opaque,
});
export type GroupInfoRequest = ValueOf<typeof GroupInfoRequest>;

export const GroupInfoAndTree = struct("GroupInfoRatchetTreeTBE", {
  groupInfo: GroupInfo,
  ratchetTreeOption: RatchetTreeOption,
  pending_proposals: list(struct("PendingProposal", { proposal: MlsMessage, hub_accepted_time: uint64 })),
});

const outcome = {
  protocol: Protocol,
  room_id: opaque,
  status: enumeration("GroupInfoCode", { success: 1, notAuthorized: 2, noSuchRoom: 3 }),
};
const sealed = {
  cipher_suite: uint16,
  hub_sender: ExternalSender,
  encrypted_groupinfo_and_tree: HpkeCiphertext,
};

export const GroupInfoResponseTbs = struct("GroupInfoResponseTBS", { ...outcome, ...sealed });
export const GroupInfoResponse = select("GroupInfoResponse", outcome, "status", {
  success: { ...sealed, signature: opaque },
  notAuthorized: {},
  noSuchRoom: {},
});
export type GroupInfoResponse = ValueOf<typeof GroupInfoResponse>;
