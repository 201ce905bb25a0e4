// An MLS application message as Matrix events.
import { ACTOR, MLS_ALGORITHM } from "../../bridge/names.js";
import type { BridgedRoom } from "../../bridge/room.js";
import { Service } from "../../bridge/service.js";
import { encodeBase64 } from "../../matrix/base64.js";
import { ENCRYPTED } from "../../matrix/client/relations/relation.js";
import { MatrixError } from "../../matrix/errors.js";
import { appendEvents, type Author } from "../../matrix/room/local.js";
import type { RoomStep } from "../../matrix/room/room.js";
import type { User } from "../../policy/user.js";
import { digestOf } from "../secrets.js";

/** 60,000 bytes in base64. */
const PART_BYTES = 45_000;

/** A message too large for one event takes several in a row, whose `ciphertext`s join up to it. */
export function appendEncrypted(
  { matrix }: BridgedRoom,
  user: User,
  message: Uint8Array,
  author: Author,
): RoomStep {
  const count = Math.ceil(message.length / PART_BYTES);
  const id = count > 1 ? digestOf(message) : undefined;
  const service = new Service(matrix);
  const userId = service.idOf(user);
  const sentBy = (sender: string): RoomStep => {
    const drafts = Array.from({ length: count }, (_, index) => {
      const content = {
        algorithm: MLS_ALGORITHM,
        ciphertext: encodeBase64(message.subarray(index * PART_BYTES, (index + 1) * PART_BYTES)),
        ...(id !== undefined && { [`${MLS_ALGORITHM}.part`]: { id, index, count } }),
        ...(sender !== userId && { [ACTOR]: { user_id: userId } }),
      };
      return { type: ENCRYPTED, sender, content };
    });
    return appendEvents(matrix, drafts, author);
  };
  try {
    if (service.isLocal(userId)) return sentBy(userId);
  } catch (error) {
    // Matrix may allow less than the policy does, as for a native user who is still only invited.
    if (!(error instanceof MatrixError && error.code === "forbidden")) throw error;
  }
  return sentBy(service.id);
}
