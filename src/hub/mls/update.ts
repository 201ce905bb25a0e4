// draft-ietf-mimi-protocol, "Update Room State".
import { MlsError } from "../../mls/errors.js";
import { isDenial } from "../errors.js";
import type { Rooms } from "../room/rooms.js";
import { digestOf } from "../secrets.js";
import { takeCommit } from "./commits.js";
import { takeProposals } from "./proposals.js";
import { mlsRoomOf } from "./room.js";
import { readUpdateRequest, type UpdateRoomResponse } from "./wire.js";

const MAX_DESCRIPTION = 2000;

function answerTo(error: unknown, currentEpoch: bigint): UpdateRoomResponse {
  if (!(error instanceof MlsError) && !isDenial(error)) throw error;
  // A UTF8String has no NUL, and no half of a character.
  const errorDescription = Buffer.from(error.message.slice(0, MAX_DESCRIPTION))
    .toString()
    .replaceAll("\0", " ");
  if (error.code === "wrong_epoch") return { responseCode: "wrongEpoch", errorDescription, currentEpoch };
  if (error instanceof MlsError && (error.references.length > 0 || error.code === "invalid_proposal"))
    return { responseCode: "invalidProposal", errorDescription, invalidProposals: error.references };
  return { responseCode: "notAllowed", errorDescription };
}

export async function update(
  rooms: Rooms,
  uri: string,
  body: Uint8Array,
  provider: string,
): Promise<UpdateRoomResponse> {
  const request = readUpdateRequest(body);
  const key = digestOf("update", provider, body);
  let epoch = 0n;
  try {
    const time = await rooms.run(uri, (step) =>
      step.once({ key }, async () => {
        const room = await mlsRoomOf(step);
        epoch = room.view.epoch;
        if ("commit" in request) await takeCommit(step, room, request, provider);
        else await takeProposals(step, room, request.proposals, provider);
        return step.now;
      }),
    );
    return { responseCode: "success", errorDescription: "", accepted_timestamp: BigInt(time) };
  } catch (error) {
    return answerTo(error, epoch);
  }
}
