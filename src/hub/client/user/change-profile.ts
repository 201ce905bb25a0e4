import {
  changedMemberFields,
  deleteProfileField,
  MEMBER_FIELDS,
  setProfileField,
} from "../../../matrix/client/profiles.js";
import { MEMBER } from "../../../matrix/event.js";
import { type JsonObject, omit, pick } from "../../../matrix/json.js";
import { republishPresence } from "../ephemeral/presence.js";
import { clientError } from "../errors.js";
import { stateOfType } from "../read/state.js";
import type { Session } from "../session.js";
import { joinedRoomsOf } from "../stored.js";
import { sendState } from "../write/state.js";
import { profileOf } from "./profiles.js";

/** A room whose policy does not allow the change keeps the old value. */
async function tellRoom(session: Session, roomId: string, key: string, profile: JsonObject): Promise<void> {
  const { clients, userId } = session;
  const [own] = await stateOfType({ db: clients.store.db, roomId }, Number.MAX_SAFE_INTEGER, MEMBER, [
    userId,
  ]);
  if (own?.pdu.content.membership !== "join") return;
  const kept = omit(pick(own.pdu.content, ["membership", "displayname", "avatar_url"]), [key]);
  const content = { ...kept, ...pick(profile, [key]) };
  if (changedMemberFields(own.pdu.content, content).length === 0) return;
  await sendState(
    session,
    roomId,
    { type: MEMBER, state_key: userId, content },
    { onlyIfJoined: true },
  ).catch((error: unknown) => {
    if (clientError(error).errcode !== "M_FORBIDDEN") throw error;
  });
}

/** Sets a field from a request's body or, without one, deletes it. */
export async function changeProfile(session: Session, key: string, body?: JsonObject): Promise<void> {
  const { clients, userId } = session;
  const profile = await clients.store.write(async (transaction) => {
    const before = await profileOf(transaction.db, userId);
    const after = body
      ? setProfileField(before, key, body, clients.customFields)
      : deleteProfileField(before, key);
    const fields = { profile: JSON.stringify(after) };
    await transaction.db
      .insertInto("profiles")
      .values({ user_id: userId, ...fields })
      .onConflict((conflict) => conflict.column("user_id").doUpdateSet(fields))
      .execute();
    if (changedMemberFields(before, after).length > 0) await republishPresence(clients, transaction, userId);
    return after;
  });
  // Also when nothing changed, so that a request that was cut short is finished by its repeat.
  if (MEMBER_FIELDS.includes(key))
    for (const roomId of await joinedRoomsOf(clients.store.db, userId))
      await tellRoom(session, roomId, key, profile);
}
