// Listing an event's relations, and a room's threads.
import { relationOf, THREAD } from "../../../matrix/client/relations/relation.js";
import { relationFault } from "../../../matrix/client/relations/validity.js";
import { parseRelationsQuery, parseThreadsQuery, type Query } from "../../../matrix/client/requests/query.js";
import { asObject, type JsonObject, member } from "../../../matrix/json.js";
import type { Session } from "../session.js";
import { boundsOf } from "./messages.js";
import { childrenOf, present } from "./present.js";
import { acceptedEvents, noSuchEvent, type Placed, type Reader, readRoom, visibleEvent } from "./reader.js";
import { past } from "./timeline.js";
import { positionOf, writeToken } from "./tokens.js";

const RECURSION_DEPTH = 3;
const THREAD_ROWS = 500;

/** Which of an event's relations to list. */
export interface RelationKind {
  readonly relType?: string;
  readonly eventType?: string;
}

async function descendants(reader: Reader, root: Placed, depth: number): Promise<Placed[]> {
  const levels: Placed[][] = [[root]];
  for (let parents = [root]; levels.length <= depth; levels.push(parents)) {
    const children = await childrenOf(
      reader,
      parents.map(({ id }) => id),
    );
    parents = parents.flatMap(
      ({ id, pdu }) => children.get(id)?.filter((child) => !relationFault(child.pdu, pdu)) ?? [],
    );
  }
  return levels.slice(1).flat();
}

export function relations(
  session: Session,
  roomId: string,
  eventId: string,
  { relType, eventType }: RelationKind,
  query: Query,
): Promise<JsonObject> {
  const asked = parseRelationsQuery(query, session.clients.limits);
  const { dir, limit, recurse } = asked;
  const list = async (reader: Reader): Promise<JsonObject> => {
    const { after, upTo } = boundsOf(asked, reader.head);
    const depth = recurse ? RECURSION_DEPTH : 1;
    const all = (await descendants(reader, await visibleEvent(reader, eventId), depth))
      .filter(({ position }) => after < position && position <= upTo)
      .filter(({ pdu }) => (eventType ?? pdu.type) === pdu.type)
      .filter(({ pdu }) => relType === undefined || relationOf(pdu.content).type === relType)
      .sort((a, b) => (dir === "b" ? b.position - a.position : a.position - b.position));
    const chunk = all.slice(0, Math.max(limit, 1));
    const last = all.length > chunk.length ? chunk.at(-1) : undefined;
    return {
      chunk: await present(reader, chunk),
      next_batch: last && writeToken(past(last, dir)),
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
      .limit(THREAD_ROWS)
      .execute();
    for (const { target, position, sender } of rows) {
      if (seen.has(target) || !sight.sees({ position, sender, state_key: null })) continue;
      seen.add(target);
      yield [target, position];
    }
    upTo = rows[THREAD_ROWS - 1]?.position;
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
    for await (const [id, position] of threadsOf(reader)) {
      const root = position <= upTo ? await threadRoot(reader, id) : undefined;
      const summary = member(asObject(root?.unsigned)["m.relations"], THREAD);
      if (!root || !summary || (include === "participated" && !member(summary, "current_user_participated")))
        continue;
      if (chunk.length >= Math.max(limit, 1)) return { chunk, next_batch: writeToken(position) };
      chunk.push(root);
    }
    return { chunk };
  });
}
