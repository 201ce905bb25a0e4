import type { JsonObject } from "../../matrix/json.js";
import type { Transaction } from "../../store/store.js";
import { topic } from "../../store/watch.js";

/** A local user's standing in a room whose events the hub does not hold. */
export interface OutsideMembership {
  readonly user: string;
  readonly roomId: string;
  readonly membership: "invite" | "knock" | "leave";
  /** The room's stripped state, with the user's member event. */
  readonly events: readonly JsonObject[];
}

/** Makes it appear in the user's `/sync`, until the room's own state has something later. */
export async function noteOutsideMembership(
  transaction: Transaction,
  { user, roomId, membership, events }: OutsideMembership,
): Promise<void> {
  const fields = { membership, position: transaction.nextPosition(), events: JSON.stringify(events) };
  await transaction.db
    .insertInto("outside_members")
    .values({ user_id: user, room_id: roomId, ...fields })
    .onConflict((conflict) => conflict.columns(["user_id", "room_id"]).doUpdateSet(fields))
    .execute();
  transaction.wake(topic.user(user));
}
