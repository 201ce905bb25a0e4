import { ignoring, IGNORED_USERS } from "../../../matrix/client/account-data.js";
import { notFound } from "../../../matrix/client/errors.js";
import type { ClientLimits } from "../../../matrix/client/limits.js";
import * as s from "../../../matrix/client/shape.js";
import type { EventDraft, RoomEvent } from "../../../matrix/event.js";
import { serverOf } from "../../../matrix/identifiers.js";
import { eventOf } from "../../../store/read-events.js";
import type { Db, EventRow } from "../../../store/schema.js";
import { streamPosition } from "../../../store/store.js";
import { asAuthored } from "../author.js";
import { notInRoom, type Session } from "../session.js";
import { selectIn } from "../stored.js";
import { accountDataOf } from "../user/account-data.js";
import { Sight } from "./sight.js";

/** A stored event, with its row. */
export type Placed = RoomEvent &
  Pick<EventRow, "position" | "room_id" | "state_key" | "sender" | "redacted_by">;

export const placed = (row: EventRow): Placed => ({ ...row, ...eventOf(row) });

/** One device's reads at one moment. */
export interface Reading {
  readonly db: Db;
  readonly userId: string;
  readonly deviceId: string;
  readonly limits: ClientLimits;
  readonly now: number;
  /** The stream's position. */
  readonly head: number;
  isIgnored(event: EventDraft): boolean;
}

/** The same, in one room. */
export interface Reader extends Reading {
  readonly roomId: string;
  readonly sight: Sight;
}

export function reading<A>(
  { clients, userId, deviceId }: Session,
  work: (reading: Reading) => Promise<A>,
): Promise<A> {
  const { store, limits, hub } = clients;
  return store.read(async (db) => {
    const head = await streamPosition(db);
    const ignores = ignoring(await accountDataOf(db, userId, "", IGNORED_USERS), userId);
    const isIgnored = (event: EventDraft): boolean => ignores(asAuthored(event, serverOf(event.sender)));
    return work({ db, userId, deviceId, limits, now: hub.now(), head, isIgnored });
  });
}

export async function readerOf(base: Reading, roomId: string): Promise<Reader> {
  return { ...base, roomId, sight: await Sight.of(base.db, roomId, base.userId) };
}

/** Reads a room that the user is in, or once was. `refuse` makes the error for any other. */
export function readRoom<A>(
  session: Session,
  roomId: string,
  work: (reader: Reader) => Promise<A>,
  refuse = (): Error => notInRoom(session.userId, roomId),
): Promise<A> {
  s.readParam(s.roomId, roomId, "roomId");
  return reading(session, async (base) => {
    const reader = await readerOf(base, roomId);
    if (reader.sight.horizon === undefined) throw refuse();
    return work(reader);
  });
}

/** Those of these events that the room has accepted, whoever may see them. */
export async function acceptedEvents(
  db: Db,
  roomId: string,
  ids: Iterable<string>,
): Promise<Map<string, Placed>> {
  const rows = await selectIn(ids, (batch) =>
    db.selectFrom("events").selectAll().where("event_id", "in", batch),
  );
  const accepted = rows.filter(({ room_id, status }) => room_id === roomId && status === "accepted");
  return new Map(accepted.map((row) => [row.event_id, placed(row)]));
}

export const noSuchEvent = (id: string): Error =>
  notFound(`The event ${id} does not exist, or you may not see it`);

export async function visibleEvent(
  { db, roomId, sight }: Pick<Reader, "db" | "roomId" | "sight">,
  id: string,
): Promise<Placed> {
  const event = (await acceptedEvents(db, roomId, [s.readParam(s.label, id, "eventId")])).get(id);
  if (!event || !sight.sees(event)) throw noSuchEvent(id);
  return event;
}

/** Whether an event belongs in the reader's timelines and aggregations. */
export const isShown = (reader: Reader, event: Placed): boolean =>
  reader.sight.sees(event) && !reader.isIgnored(event.pdu);
