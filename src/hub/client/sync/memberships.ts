import type { Reading } from "../read/reader.js";

/** A user's membership of one room, and the positions of the room's latest news. */
export interface Standing {
  readonly room_id: string;
  readonly membership: string | null;
  /** That of the membership. */
  readonly position: number;
  /** Those of the last event, change in typing, and receipt. */
  readonly last: number;
  readonly typed: number | null;
  readonly read: number | null;
  readonly joined: number;
  readonly invited: number;
}

/** Every room that the user has a membership in. */
export function standingsOf({ db, userId }: Reading): Promise<Standing[]> {
  return db
    .selectFrom("current_state as state")
    .innerJoin("matrix_rooms as room", "room.room_id", "state.room_id")
    .select(["state.room_id", "membership", "state.position", "room.position as last", "joined", "invited"])
    .select((eb) => [
      eb
        .selectFrom("typing")
        .select(({ fn }) => fn.max("typing.position").as("latest"))
        .whereRef("typing.room_id", "=", "state.room_id")
        .as("typed"),
      eb
        .selectFrom("receipts")
        .select(({ fn }) => fn.max("receipts.position").as("latest"))
        .whereRef("receipts.room_id", "=", "state.room_id")
        .as("read"),
    ])
    .where("state_key", "=", userId)
    .where("membership", "is not", null)
    .execute();
}
