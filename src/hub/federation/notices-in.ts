// Remote users' typing, receipts, presence and to-device messages.
import type { Notice } from "../../matrix/federation/edus.js";
import { serverOf } from "../../matrix/identifiers.js";
import { isServerAllowed } from "../../matrix/server-acl.js";
import type { Transaction } from "../../store/store.js";
import { storeRemotePresence } from "../client/ephemeral/presence.js";
import { storeReceipt } from "../client/ephemeral/receipts.js";
import { storeToDevice } from "../client/ephemeral/to-device.js";
import { storeTyping } from "../client/ephemeral/typing.js";
import { clientError } from "../client/errors.js";
import { joinedRoomsOf } from "../client/stored.js";
import { earlierAnswer, keepAnswer } from "../client/transactions.js";
import { checkSignal } from "../client/write/act.js";
import { digestOf } from "../secrets.js";
import type { Link } from "./link.js";
import { isResident } from "./outside.js";

/** A remote user passes the checks that a local one does, and its server the room's ACL. */
export async function isWelcome({ clients, rooms }: Link, origin: string, notice: Notice): Promise<boolean> {
  const { user: userId } = notice;
  if (notice.kind === "to_device") return true;
  if (notice.kind === "presence") return (await joinedRoomsOf(clients.store.db, userId)).length > 0;
  const isStopping = notice.kind === "typing" && !notice.isTyping;
  try {
    await checkSignal(
      { clients, userId, deviceId: origin },
      notice.roomId,
      isStopping ? undefined : notice.kind,
    );
  } catch (error) {
    if (clientError(error).errcode === "M_FORBIDDEN") return false;
    throw error;
  }
  return rooms.run(notice.roomId, (turn) => isResident(turn) && isServerAllowed(turn.matrix.state, origin));
}

export async function storeNotice(
  { clients, context }: Link,
  transaction: Transaction,
  notice: Notice,
): Promise<void> {
  const [{ user }, now] = [notice, context.now()];
  switch (notice.kind) {
    case "typing":
      return storeTyping(
        clients,
        transaction,
        notice.roomId,
        user,
        now + (notice.isTyping ? clients.limits.typingMs : 0),
      );
    case "receipt":
      return storeReceipt(clients, transaction, notice.roomId, notice.receipt);
    case "presence":
      return storeRemotePresence(clients, transaction, user, notice.status);
    case "to_device": {
      const key = digestOf("federation to-device", serverOf(user), notice.messageId);
      if ((await earlierAnswer(transaction, key)) !== undefined) return;
      await keepAnswer(transaction, key, "", now);
      const messages = notice.messages.filter((message) => clients.isLocal(message.user));
      return storeToDevice(clients, transaction, user, notice.type, messages);
    }
  }
}
