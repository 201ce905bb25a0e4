// Queues a transaction's new events for the services that may have them, whichever call or server they came from.
import { covers } from "../../matrix/client/appservice/namespaces.js";
import type { AppService } from "../../matrix/client/appservice/registration.js";
import { type ClientEvent, STRIPPED_STATE_TYPES, toClientEvent } from "../../matrix/client/format.js";
import { MEMBER, type RoomEvent } from "../../matrix/event.js";
import { type JsonObject, omit } from "../../matrix/json.js";
import { inBatches } from "../../store/batches.js";
import { enqueue } from "../../store/outbox.js";
import { eventOf } from "../../store/read-events.js";
import type { Db, EventRow } from "../../store/schema.js";
import type { Transaction } from "../../store/store.js";
import type { Audience, Audiences } from "./audience.js";
import { claims } from "./claims.js";
import { entryFor } from "./outbox.js";

type Heading = Pick<EventRow, "position" | "room_id" | "type" | "state_key" | "sender" | "status">;
type Router = (event: Heading) => Promise<AppService[]>;

const isAbout = (service: AppService, { type, state_key }: Pick<Heading, "type" | "state_key">): boolean =>
  type === MEMBER && covers(service, "users", state_key ?? "");

/** Whether one of a service's users may have the event. `audience` is as it stands just after it. */
function reaches({ service, joined, listening }: Audience, event: Heading): boolean {
  const readers = event.state_key === null ? listening : joined;
  return readers > 0 || covers(service, "users", event.sender) || isAbout(service, event);
}

/** Tells, for each of one room's events in turn, who is to have it. */
async function routerFor(db: Db, known: Audiences, roomId: string): Promise<Router> {
  const { audiences, pending } = await known.of(db, roomId);
  const claimed = new Map<AppService, boolean>();
  const isClaimed = async (service: AppService): Promise<boolean> => {
    const answer = claimed.get(service) ?? (await claims(db, service, roomId));
    claimed.set(service, answer);
    return answer;
  };
  let applied = 0;
  return async (event) => {
    for (let change; (change = pending[applied]) && change.position <= event.position; applied++)
      for (const audience of audiences) audience.apply(change);
    if (event.status !== "accepted") return known.services.filter((service) => isAbout(service, event));
    const takers: AppService[] = [];
    for (const audience of audiences)
      if (reaches(audience, event) || (await isClaimed(audience.service))) takers.push(audience.service);
    return takers;
  };
}

/** What an invited user is shown of a room, so that a service can decide whether to join. */
async function previewOf(db: Db, roomId: string): Promise<JsonObject[]> {
  const rows = await db
    .selectFrom("current_state as state")
    .innerJoin("events", "events.event_id", "state.event_id")
    .select(["events.event_id", "pdu"])
    .where((eb) => eb.and({ "state.room_id": roomId, "state.state_key": "" }))
    .where("state.type", "in", STRIPPED_STATE_TYPES)
    .execute();
  return rows
    .map(eventOf)
    .map(({ pdu: { type, sender, content } }) => ({ type, sender, content, state_key: "" }));
}

function format(event: RoomEvent, earlier?: RoomEvent, preview?: JsonObject[]): ClientEvent {
  const replaces = earlier && { id: earlier.id, content: earlier.pdu.content };
  const { unsigned = {}, ...rest } = toClientEvent(event, { now: 0, replaces });
  // An age would be wrong by the time of a retry.
  return {
    ...rest,
    unsigned: { ...omit(unsigned, ["age"]), ...(preview && { invite_room_state: preview }) },
  };
}

async function queue(
  transaction: Transaction,
  takers: ReadonlyMap<number, readonly AppService[]>,
): Promise<void> {
  const { db } = transaction;
  const previews = new Map<string, JsonObject[]>();
  await inBatches([...takers.keys()], async (positions) => {
    const rows = await db
      .selectFrom("events")
      .leftJoin("state_log as log", (join) =>
        join
          .onRef("log.room_id", "=", "events.room_id")
          .onRef("log.position", "=", "events.position")
          .onRef("log.event_id", "=", "events.event_id"),
      )
      .leftJoin("events as earlier", "earlier.event_id", "log.replaces")
      .selectAll("events")
      .select(["log.membership", "earlier.event_id as earlierId", "earlier.pdu as earlierPdu"])
      .where("events.position", "in", positions)
      .orderBy("events.position")
      .execute();
    for (const { room_id, membership } of rows)
      if (membership === "invite" && !previews.has(room_id))
        previews.set(room_id, await previewOf(db, room_id));
    const entries = rows.flatMap(({ earlierId, earlierPdu, membership, ...row }) => {
      const event = eventOf(row);
      const earlier = earlierId && earlierPdu ? eventOf({ event_id: earlierId, pdu: earlierPdu }) : undefined;
      return (takers.get(row.position) ?? []).map((service) => {
        const isInvited = membership === "invite" && isAbout(service, row);
        return entryFor(
          service,
          "events",
          format(event, earlier, isInvited ? previews.get(row.room_id) : undefined),
        );
      });
    });
    await enqueue(transaction, entries);
  });
}

/** For the end of a transaction that began at the stream's position `start`. */
export async function queueEvents(
  transaction: Transaction,
  audiences: Audiences,
  start: number,
): Promise<void> {
  const events = await transaction.db
    .selectFrom("events")
    .select(["position", "room_id", "type", "state_key", "sender", "status"])
    .where("position", ">", start)
    .where((eb) => {
      // An invite to a room that the hub is not in takes its place in the state without being in the graph.
      const isPlaced = eb.exists(
        eb
          .selectFrom("state_log as log")
          .select("log.position")
          .whereRef("log.room_id", "=", "events.room_id")
          .whereRef("log.position", "=", "events.position")
          .whereRef("log.event_id", "=", "events.event_id"),
      );
      return eb.or([eb("status", "=", "accepted"), eb("status", "=", "outlier").and(isPlaced)]);
    })
    .orderBy("position")
    .execute();
  const routers = new Map<string, Router>();
  const takers = new Map<number, AppService[]>();
  for (const event of events) {
    const route = routers.get(event.room_id) ?? (await routerFor(transaction.db, audiences, event.room_id));
    routers.set(event.room_id, route);
    const services = await route(event);
    if (services.length > 0) takers.set(event.position, services);
  }
  await queue(transaction, takers);
}
