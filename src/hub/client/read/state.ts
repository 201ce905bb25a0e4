// A room's state at any position, from the log of its changes.
import { type Expression, type ExpressionBuilder, sql, type SqlBool } from "kysely";
import { PARTICIPANT } from "../../../bridge/names.js";
import { participantKey } from "../../../bridge/user-ids.js";
import { MEMBER } from "../../../matrix/event.js";
import type { StateLogRow, Tables } from "../../../store/schema.js";
import { selectIn } from "../stored.js";
import { type Placed, placed, type Reader } from "./reader.js";

type Source = Pick<Reader, "db" | "roomId">;
type Condition = (eb: ExpressionBuilder<Tables & { log: StateLogRow }, "log">) => Expression<SqlBool>;

// A condition on this keeps the planner off the index by position, which would read the room's whole log.
const unindexedPosition = sql<number>`log.position + 0`;

async function select({ db, roomId }: Source, position: number, which: Condition): Promise<Placed[]> {
  const rows = await db
    .selectFrom("state_log as log")
    .where("log.room_id", "=", roomId)
    .where(which)
    .where(unindexedPosition, "<=", position)
    .where((query) =>
      query.not(
        query.exists(
          query
            .selectFrom("state_log as later")
            .select("later.position")
            .whereRef("later.room_id", "=", "log.room_id")
            .whereRef("later.type", "=", "log.type")
            .whereRef("later.state_key", "=", "log.state_key")
            .whereRef("later.position", ">", "log.position")
            .where(sql<number>`later.position + 0`, "<=", position),
        ),
      ),
    )
    .innerJoin("events", "events.event_id", "log.event_id")
    .selectAll("events")
    .execute();
  return rows.map(placed).sort((a, b) => a.position - b.position);
}

export function wholeState(source: Source, position: number): Promise<Placed[]> {
  return select(source, position, (eb) => eb("log.event_id", "is not", null));
}

/** The places that changed after `since`. */
export function stateSince(source: Source, since: number, position: number): Promise<Placed[]> {
  return select(source, position, (eb) => eb("log.position", ">", since).and("log.position", "<=", position));
}

/** With `keys`, only those places. */
export function stateOfType(
  source: Source,
  position: number,
  type: string,
  keys?: Iterable<string>,
): Promise<Placed[]> {
  if (!keys) return select(source, position, (eb) => eb("log.type", "=", type));
  return selectIn(keys, (batch) => ({
    execute: () =>
      select(source, position, (eb) => eb("log.type", "=", type).and("log.state_key", "in", batch)),
  }));
}

/** Some users' member events, and the events that publish their roles. */
export async function stateOfUsers(
  source: Source,
  position: number,
  users: readonly string[],
): Promise<Placed[]> {
  const keys = users.map(participantKey);
  return [
    ...(await stateOfType(source, position, MEMBER, users)),
    ...(await stateOfType(source, position, PARTICIPANT, keys)),
  ];
}

/** The state for lazy loading: of the types that grow with the room, only what concerns `users`. */
export async function lazyState(
  source: Source,
  position: number,
  users: readonly string[],
): Promise<Placed[]> {
  return [
    ...(await select(source, position, (eb) => eb("log.type", "<", MEMBER))),
    ...(await select(source, position, (eb) =>
      eb("log.type", ">", MEMBER).and("log.type", "<", PARTICIPANT),
    )),
    ...(await select(source, position, (eb) => eb("log.type", ">", PARTICIPANT))),
    ...(await stateOfUsers(source, position, users)),
  ];
}
