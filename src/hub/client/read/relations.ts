// Listing an event's relations, and a room's threads.
import { relationOf, THREAD } from "../../../matrix/client/relations/relation.js";
import { relationFault } from "../../../matrix/client/relations/validity.js";
import { parseRelationsQuery, parseThreadsQuery, type Query } from "../../../matrix/client/requests/query.js";
import { asObject, type JsonObject, member } from "../../../matrix/json.js";
import type { Session } from "../session.js";
import { boundsOf } from "./messages.js";
import { present } from "./present.js";
import {
  acceptedEvents,
  isShown,
  noSuchEvent,
  type Placed,
  placed,
  type Reader,
  readRoom,
  visibleEvent,
} from "./reader.js";
import { type Page, past, type Stretch } from "./timeline.js";
import { positionOf, writeToken } from "./tokens.js";

/** The columns that lead from a relation to the event one, two and three steps above it. */
const TARGETS = ["target", "second_target", "third_target"] as const;
const ROWS_PER_QUERY = 500;

/** Which of an event's relations to list. */
export interface RelationKind {
  readonly relType?: string;
  readonly eventType?: string;
}

type Listing = RelationKind & Omit<Stretch, "filter"> & { readonly depth: number };

/** The events within `depth` relations of the root, whoever may see them. They are loaded a few at a time. */
async function* descendants({ db }: Reader, root: Placed, listing: Listing): AsyncGenerator<Placed> {
  const { relType, dir, limit, depth } = listing;
  let { after, upTo } = listing;
  const order = dir === "b" ? "desc" : "asc";
  for (let size = limit + 1; ; size = Math.min(size * 4, ROWS_PER_QUERY)) {
    const levels = TARGETS.slice(0, depth).map((column) =>
      db
        .selectFrom("relations")
        .select("position")
        .where(column, "=", root.id)
        .$if(relType !== undefined, (query) => query.where("rel_type", "=", relType ?? ""))
        .where("position", ">", after)
        .where("position", "<=", upTo)
        .orderBy("position", order)
        .limit(size),
    );
    const positions = levels
      .map((level) => db.selectFrom(level.as("level")).select("position"))
      .reduce((all, level) => all.unionAll(level));
    const rows = await db
      .selectFrom("events")
      .selectAll()
      .where("position", "in", positions)
      .orderBy("position", order)
      .limit(size)
      .execute();
    yield* rows.map(placed);
    const edge = rows[size - 1];
    if (!edge) return;
    if (dir === "b") upTo = past(edge, dir);
    else after = past(edge, dir);
  }
}

async function readRelations(reader: Reader, root: Placed, listing: Listing): Promise<Page> {
  const { db, roomId, limits } = reader;
  const { eventType, dir, limit } = listing;
  const known = new Map<string, Placed | undefined>([[root.id, root]]);
  const leadsToRoot = async (event: Placed): Promise<boolean> => {
    if (event.room_id !== roomId || !isShown(reader, event)) return false;
    const { target = "" } = relationOf(event.pdu.content);
    if (!known.has(target)) known.set(target, (await acceptedEvents(db, roomId, [target])).get(target));
    const parent = known.get(target);
    return !!parent && !relationFault(event.pdu, parent.pdu) && (parent === root || leadsToRoot(parent));
  };
  const events: Placed[] = [];
  let [next, passed] = [0, 0];
  for await (const event of descendants(reader, root, listing)) {
    if ((eventType ?? event.pdu.type) === event.pdu.type && (await leadsToRoot(event))) {
      if (events.length === limit) return { events, next };
      events.push(event);
      next = past(event, dir);
    } else if (++passed >= limits.skippedEvents) return { events, next: past(event, dir) };
  }
  return { events };
}

export function relations(
  session: Session,
  roomId: string,
  eventId: string,
  kind: RelationKind,
  query: Query,
): Promise<JsonObject> {
  const asked = parseRelationsQuery(query, session.clients.limits);
  const { dir, limit, recurse } = asked;
  const list = async (reader: Reader): Promise<JsonObject> => {
    const { after, upTo } = boundsOf(asked, reader.head);
    const depth = recurse ? TARGETS.length : 1;
    const { events, next } = await readRelations(reader, await visibleEvent(reader, eventId), {
      ...kind,
      after,
      upTo: Math.min(upTo, reader.sight.spans.at(-1)?.last ?? 0),
      dir,
      limit: Math.max(limit, 1),
      depth,
    });
    return {
      chunk: await present(reader, events),
      next_batch: next === undefined ? undefined : writeToken(next),
      prev_batch: asked.from,
      recursion_depth: query.recurse === undefined ? undefined : depth,
    };
  };
  return readRoom(session, roomId, list, () => noSuchEvent(eventId));
}

/** The roots of the room's threads, each with the position of its latest reply that the reader may see. */
async function* threadsOf(reader: Reader): AsyncGenerator<readonly [root: string, position: number]> {
  const { db, roomId, sight } = reader;
  const seen = new Set<string>();
  for (let upTo: number | undefined = Math.min(reader.head, sight.horizon ?? 0) + 1; upTo !== undefined;) {
    const rows: { target: string; position: number; sender: string }[] = await db
      .selectFrom("relations")
      .select(["target", "position", "sender"])
      .where((eb) => eb.and({ room_id: roomId, rel_type: THREAD }))
      .where("position", "<", upTo)
      .orderBy("position", "desc")
      .limit(ROWS_PER_QUERY)
      .execute();
    for (const { target, position, sender } of rows) {
      if (seen.has(target) || !sight.sees({ position, sender, state_key: null })) continue;
      seen.add(target);
      yield [target, position];
    }
    upTo = rows[ROWS_PER_QUERY - 1]?.position;
  }
}

/** A root from an ignored user is given as if it had been redacted. */
async function threadRoot(reader: Reader, id: string): Promise<JsonObject | undefined> {
  const root = (await acceptedEvents(reader.db, reader.roomId, [id])).get(id);
  if (!root || !reader.sight.sees(root)) return undefined;
  const [shown] = await present(reader, [root]);
  return reader.isIgnored(root.pdu) ? { ...shown, content: {} } : shown;
}

export function threads(session: Session, roomId: string, query: Query): Promise<JsonObject> {
  const { from, limit, include } = parseThreadsQuery(query, session.clients.limits);
  return readRoom(session, roomId, async (reader) => {
    const upTo = positionOf(from, "from", reader.head) ?? reader.head;
    const chunk: JsonObject[] = [];
    let passed = 0;
    for await (const [id, position] of threadsOf(reader)) {
      if (position > upTo) continue;
      const root = await threadRoot(reader, id);
      const summary = member(asObject(root?.unsigned)["m.relations"], THREAD);
      if (
        !root ||
        !summary ||
        (include === "participated" && !member(summary, "current_user_participated"))
      ) {
        if (++passed >= reader.limits.skippedEvents) return { chunk, next_batch: writeToken(position - 1) };
        continue;
      }
      if (chunk.length >= Math.max(limit, 1)) return { chunk, next_batch: writeToken(position) };
      chunk.push(root);
    }
    return { chunk };
  });
}
