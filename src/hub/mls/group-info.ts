// draft-ietf-mimi-protocol, "Claim group key information".
import { MlsError } from "../../mls/errors.js";
import { refuseGroupInfo, releaseGroupInfo } from "../../mls/sealed.js";
import { GroupInfoRequest } from "../../mls/wire/sealed.js";
import { decodeOrThrow } from "../../tls/codec.js";
import { HubError } from "../errors.js";
import { claimJoinCode, findJoinCode } from "../join-codes.js";
import type { Rooms } from "../room/rooms.js";
import { isWithin } from "../room/standing.js";
import type { Step } from "../room/step.js";
import { checkStaying } from "./pending.js";
import { checkSpeaker, mlsRoomOf, refusal, signerIn } from "./room.js";

async function release(step: Step, request: GroupInfoRequest, provider: string): Promise<Uint8Array> {
  const { draft, view, groupInfo } = await mlsRoomOf(step);
  const hub = signerIn(step.context, view);
  if (!hub) throw refusal("the hub is not among the group's external senders");
  const code =
    request.joiningCode.length > 0 ? await findJoinCode(step, draft, request.joiningCode) : undefined;
  const terms = { roomId: draft.uri, groupInfo, hub, now: step.now, joinCodeRole: code?.role };
  const released = await releaseGroupInfo(view, request, terms);
  if (!released.ok) throw released.error;
  const { user } = released.requester;
  checkSpeaker(step, provider, user);
  checkStaying(draft.standing, user);
  const parent = draft.row.parent === null ? undefined : await step.room(draft.row.parent);
  if (parent && !isWithin(parent.standing, user)) throw refusal("the requester is not in the parent room");
  if (code && view.room.roleOf(user) === undefined) await claimJoinCode(step, code, user);
  return released.response;
}

export async function groupInfo(
  rooms: Rooms,
  uri: string,
  body: Uint8Array,
  provider: string,
): Promise<Uint8Array> {
  const request = decodeOrThrow(GroupInfoRequest, new Uint8Array(body));
  try {
    return await rooms.run(uri, (step) => release(step, request, provider));
  } catch (error) {
    if (error instanceof MlsError) return refuseGroupInfo(uri, "notAuthorized");
    if (!(error instanceof HubError) || error.code === "closed" || error.code === "damaged") throw error;
    return refuseGroupInfo(uri, error.code === "denied" ? "notAuthorized" : "noSuchRoom");
  }
}
