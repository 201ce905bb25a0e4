// How a joiner gets a GroupInfo from the hub: draft-ietf-mimi-protocol, "Claim group key information".
import { bytesOf, sameBytes } from "../tls/bytes.js";
import { suiteOf, unsignedPart } from "./crypto/suite.js";
import { encryptionKeys, open, sealer } from "./crypto/ts-mls.js";
import { identify } from "./credentials/authenticator.js";
import { MlsError, parse, refusal, type Outcome } from "./errors.js";
import { checkEpoch } from "./group/framing.js";
import { checkGroupInfo } from "./group/group-info.js";
import { checkedTime, externalSendersOf } from "./group/group.js";
import { checkSigner, publicPartOf, type Signer } from "./member/client.js";
import { admission } from "./room/admission.js";
import type { Actor } from "./room/judge.js";
import type { GroupView, PendingProposal } from "./view.js";
import { ExternalSender } from "./wire/credential.js";
import type { GroupInfo } from "./wire/group-info.js";
import { readAs, readGroupInfo } from "./wire/read.js";
import {
  GroupInfoAndTree,
  GroupInfoRequest,
  GroupInfoRequestTbs,
  GroupInfoResponse,
  GroupInfoResponseTbs,
} from "./wire/sealed.js";
import type { TreeNodes } from "./wire/tree.js";

const LABEL = "GroupInfo and ratchet_tree encryption";

function requestTbs(request: Omit<GroupInfoRequest, "signature">): Uint8Array {
  return GroupInfoRequestTbs.encode({
    ...request,
    joiningCode: request.joiningCode.length > 0 ? request.joiningCode : null,
  });
}

/** What a hub releases to a joiner. It fits `Member.joinExternally`, which validates it. */
interface ReleasedGroupInfo {
  readonly groupInfo: GroupInfo;
  /** Undefined if the hub did not send it whole. */
  readonly tree: TreeNodes | undefined;
  readonly pending: readonly Omit<PendingProposal, "reference">[];
}

async function openResponse(
  cipherSuite: number,
  privateKey: Uint8Array,
  roomId: Uint8Array,
  bytes: Uint8Array,
): Promise<ReleasedGroupInfo> {
  const response = parse(GroupInfoResponse, bytes);
  if (!sameBytes(response.room_id, roomId))
    throw new MlsError("wrong_group", "the response is for another room");
  if (response.status !== "success") throw new MlsError("not_released", `the hub answers ${response.status}`);
  if (response.cipher_suite !== cipherSuite)
    throw new MlsError("unsupported", "the response has another cipher suite than the request");
  const suite = suiteOf(cipherSuite);
  if (
    !suite.verifies(
      response.hub_sender.signature_key,
      "GroupInfoResponseTBS",
      GroupInfoResponseTbs.encode(response),
      response.signature,
    )
  )
    throw new MlsError("bad_signature", "the response's signature does not verify");
  const plaintext = await open(suite, privateKey, LABEL, roomId, response.encrypted_groupinfo_and_tree);
  const {
    groupInfo,
    ratchetTreeOption: option,
    pending_proposals: pending,
  } = parse(GroupInfoAndTree, plaintext);
  const hub = ExternalSender.encode(response.hub_sender);
  if (
    !externalSendersOf(groupInfo.group_context.extensions).some((sender) =>
      sameBytes(ExternalSender.encode(sender), hub),
    )
  )
    throw new MlsError("unknown_sender", "the response's signer is not among the group's external senders");
  return {
    groupInfo,
    tree: option.representation === "full" ? option.ratchet_tree : undefined,
    pending: pending.map(({ proposal, hub_accepted_time: time }) => ({
      message: proposal,
      receivedAt: Number(time),
    })),
  };
}

/** The joiner's half: an encoded `GroupInfoRequest`, and the function that opens the hub's response to it. */
export async function requestGroupInfo(
  signer: Signer,
  options: { readonly roomId: string | Uint8Array; readonly joiningCode?: string | Uint8Array },
): Promise<{ request: Uint8Array; open(response: Uint8Array): Promise<Outcome<ReleasedGroupInfo>> }> {
  const suite = suiteOf(signer.cipherSuite);
  const keys = await encryptionKeys(suite);
  const unsigned = {
    protocol: "mls10",
    cipher_suite: suite.id,
    requestingSignatureKey: signer.publicKey,
    requestingCredential: signer.credential,
    groupInfoPublicKey: keys.publicKey,
    joiningCode: bytesOf(options.joiningCode ?? ""),
  } as const;
  const signature = suite.sign(signer.privateKey, "GroupInfoRequestTBS", requestTbs(unsigned));
  return {
    request: GroupInfoRequest.encode({ ...unsigned, signature }),
    open: (response) =>
      openResponse(suite.id, keys.privateKey, bytesOf(options.roomId), response).then(
        (released) => ({ ok: true, ...released }),
        refusal,
      ),
  };
}

function requesterOf(view: GroupView, request: GroupInfoRequest, now: number): Actor {
  const suite = suiteOf(request.cipher_suite);
  const holder = { signature_key: request.requestingSignatureKey, credential: request.requestingCredential };
  // The draft leaves open whether a presence byte is signed before the joining code, so either will do.
  const forms = [requestTbs(request), unsignedPart(GroupInfoRequest, request)];
  if (
    !forms.some((form) =>
      suite.verifies(holder.signature_key, "GroupInfoRequestTBS", form, request.signature),
    )
  )
    throw new MlsError("bad_signature", "the request's signature does not verify");
  if (!suite.isEncryptionKey(request.groupInfoPublicKey))
    throw new MlsError("malformed", "the request's groupInfoPublicKey is unusable");
  return { ...identify(view.state.settings.authenticate, suite.id, holder, now), type: "joiner" };
}

/** What a hub needs to answer a `GroupInfoRequest`. */
interface Release {
  readonly roomId: string | Uint8Array;
  /** That of the view's epoch. */
  readonly groupInfo: GroupInfo | Uint8Array;
  /** One of the group's `external_senders`. */
  readonly hub: Signer;
  /** Milliseconds since 1970. */
  readonly now: number;
  /** The role of the request's `joiningCode`, which the caller has verified. */
  readonly joinCodeRole?: number | undefined;
}

/**
 * The hub's half: an encoded `GroupInfoResponse`, sealed to a requester whom the policy would let in.
 * Answer a refusal with `refuseGroupInfo`.
 */
export async function releaseGroupInfo(
  view: GroupView,
  input: GroupInfoRequest | Uint8Array,
  { roomId, groupInfo: given, hub, now, joinCodeRole }: Release,
): Promise<Outcome<{ readonly requester: Actor; readonly response: Uint8Array }>> {
  const { state } = view;
  checkedTime(now);
  try {
    const request = readAs(GroupInfoRequest, input);
    const requester = { ...requesterOf(view, request, now), joinCodeRole };
    const suite = suiteOf(request.cipher_suite);
    checkSigner(suite, hub);
    checkEpoch(state.group, view.context);
    admission(state.room, requester, true);
    const groupInfo = readGroupInfo(given);
    checkGroupInfo(state.group, groupInfo);
    const plaintext = GroupInfoAndTree.encode({
      groupInfo,
      ratchetTreeOption: { representation: "full", ratchet_tree: state.group.tree.toNodes() },
      pending_proposals: view
        .pending()
        .map(({ message, receivedAt }) => ({ proposal: message, hub_accepted_time: BigInt(receivedAt) })),
    });
    const seal = await sealer(suite, LABEL, bytesOf(roomId));
    const unsigned = {
      protocol: "mls10",
      room_id: bytesOf(roomId),
      status: "success",
      cipher_suite: suite.id,
      hub_sender: publicPartOf(hub),
      encrypted_groupinfo_and_tree: await seal(request.groupInfoPublicKey, plaintext),
    } as const;
    const signature = suite.sign(
      hub.privateKey,
      "GroupInfoResponseTBS",
      GroupInfoResponseTbs.encode(unsigned),
    );
    return { ok: true, requester, response: GroupInfoResponse.encode({ ...unsigned, signature }) };
  } catch (error) {
    return refusal(error);
  }
}

/** An encoded `GroupInfoResponse` that releases nothing. */
export function refuseGroupInfo(
  roomId: string | Uint8Array,
  status: "notAuthorized" | "noSuchRoom",
): Uint8Array {
  return GroupInfoResponse.encode({ protocol: "mls10", room_id: bytesOf(roomId), status });
}
