// Presence travels through the rooms that a user has joined, and in which it holds `canChangeOwnPresence`.
import { type Expression, expressionBuilder, type SelectQueryBuilder, type SqlBool } from "kysely";
import { matrixIdOf } from "../../../bridge/user-ids.js";
import { MEMBER, TOMBSTONE } from "../../../matrix/event.js";
import { can } from "../../../policy/queries.js";
import type { Room } from "../../../policy/room/room.js";
import type { User } from "../../../policy/user.js";
import { inBatches } from "../../../store/batches.js";
import type { Db, Tables } from "../../../store/schema.js";
import { takesPart } from "../../room/standing.js";
import type { Step } from "../../room/step.js";
import { usersAffected } from "../withheld.js";

type UserId = string | Expression<string>;
type Joins = SelectQueryBuilder<Tables & { theirs: Tables["current_state"] }, "theirs", { room_id: string }>;

const eb = expressionBuilder<Tables>();

const isHidden = (policy: Room | undefined, user: User): boolean =>
  !!policy && takesPart(policy, user) && !can(policy, user, "canChangeOwnPresence");

export function recordHiddenPresence(step: Step): void {
  for (const draft of step.rooms()) {
    const { uri } = draft;
    const [before, after] = [draft.stored?.standing.policy, draft.standing.policy];
    if (before === after) continue;
    const changed = new Map<string, User>();
    for (const user of usersAffected(draft, "canChangeOwnPresence"))
      if (isHidden(before, user) !== isHidden(after, user))
        changed.set(matrixIdOf(user, step.context.serverName), user);
    if (changed.size === 0) continue;
    step.write(async (transaction) => {
      const position = transaction.nextPosition();
      const rows = Array.from(changed, ([user_id, user]) => {
        const stays = !!before && takesPart(before, user) && takesPart(after, user);
        return { uri, user_id, is_hidden: Number(isHidden(after, user)), position: stays ? position : 0 };
      });
      await inBatches(rows, (batch) =>
        transaction.db
          .insertInto("hidden_presence")
          .values(batch)
          .onConflict((conflict) =>
            conflict.columns(["uri", "user_id"]).doUpdateSet((row) => ({
              is_hidden: row.ref("excluded.is_hidden"),
              position: row.ref("excluded.position"),
            })),
          )
          .execute(),
      );
    });
  }
}

/** A room that has been replaced keeps its members, and does not count. */
function roomsOf(source: Pick<Db, "selectFrom">, user: UserId): Joins {
  return source
    .selectFrom("current_state as theirs")
    .select("theirs.room_id")
    .where("theirs.state_key", "=", user)
    .where("theirs.membership", "=", "join")
    .where((query) =>
      query.not(
        query.exists(
          query
            .selectFrom("current_state as end")
            .select("end.type")
            .whereRef("end.room_id", "=", "theirs.room_id")
            .where("end.type", "=", TOMBSTONE),
        ),
      ),
    );
}

function showingPresence(rooms: Joins): Joins {
  return rooms.where((query) =>
    query.not(
      query.exists(
        query
          .selectFrom("matrix_rooms as room")
          .innerJoin("hidden_presence as hidden", "hidden.uri", "room.uri")
          .select("hidden.uri")
          .whereRef("room.room_id", "=", "theirs.room_id")
          .whereRef("hidden.user_id", "=", "theirs.state_key")
          .where("hidden.is_hidden", "=", 1),
      ),
    ),
  );
}

function hasMember(rooms: Joins, reader: string): Expression<SqlBool> {
  return eb.exists(
    rooms
      .innerJoin("current_state as ours", "ours.room_id", "theirs.room_id")
      .where((both) =>
        both.and({ "ours.type": MEMBER, "ours.state_key": reader, "ours.membership": "join" }),
      ),
  );
}

export const shareRoom = (reader: string, other: UserId): Expression<SqlBool> =>
  hasMember(roomsOf(eb, other), reader);

export const seesPresence = (reader: string, other: UserId): Expression<SqlBool> =>
  hasMember(showingPresence(roomsOf(eb, other)), reader);

/** The rooms whose members are told a user's presence. */
export async function presenceRoomsOf(db: Db, user: string): Promise<string[]> {
  return (await showingPresence(roomsOf(db, user)).execute()).map(({ room_id }) => room_id);
}

/** The users who have lost or gained the capability in one of the reader's rooms, the latest first. */
export async function regrantedSince(
  db: Db,
  reader: string,
  since: number,
  limit: number,
): Promise<string[]> {
  const rows = await roomsOf(db, reader)
    .innerJoin("matrix_rooms as room", "room.room_id", "theirs.room_id")
    .innerJoin("hidden_presence as hidden", "hidden.uri", "room.uri")
    .select("hidden.user_id")
    .where("hidden.position", ">", since)
    .orderBy("hidden.position", "desc")
    .limit(limit)
    .execute();
  return rows.map(({ user_id }) => user_id);
}
