import { AVATAR, NAME, TOPIC } from "../../../bridge/names.js";
import { MatrixApiError, notFound } from "../../../matrix/client/errors.js";
import * as s from "../../../matrix/client/shape.js";
import { CREATE, JOIN_RULES } from "../../../matrix/event.js";
import { asString, type JsonObject } from "../../../matrix/json.js";
import { eventOf } from "../../../store/read-events.js";
import type { Db } from "../../../store/schema.js";
import { applyUpdate } from "../../apply.js";
import type { Clients } from "../clients.js";
import type { Session } from "../session.js";
import { selectIn, uriOfRoom } from "../stored.js";
import { inRoom, joinedSender } from "../write/act.js";
import { CANONICAL_ALIAS } from "../write/free-state.js";
import { discoverableUpdate } from "./published.js";

const DESCRIBING = [CREATE, JOIN_RULES, NAME, TOPIC, AVATAR, CANONICAL_ALIAS];

const search = s.object(
  {},
  {
    limit: s.count,
    since: s.textThat("a token of this directory", (text) => /^p\d{1,15}$/.test(text)),
    server: s.text,
    filter: s.object({}, { generic_search_term: s.text, room_types: s.listOf(s.nullable(s.text)) }),
  },
);

type Listed = { room_id: string; joined: number };

function published(db: Db): Promise<Listed[]> {
  return db
    .selectFrom("published_rooms")
    .innerJoin("rooms", "rooms.uri", "published_rooms.uri")
    .innerJoin("matrix_rooms", "matrix_rooms.room_id", "rooms.room_id")
    .select(["rooms.room_id", "joined"])
    .orderBy("joined", "desc")
    .orderBy("rooms.room_id")
    .execute();
}

async function describe(db: Db, rooms: readonly Listed[]): Promise<JsonObject[]> {
  const rows = await selectIn(
    rooms.map(({ room_id }) => room_id),
    (batch) =>
      db
        .selectFrom("current_state as state")
        .innerJoin("events", "events.event_id", "state.event_id")
        .select(["state.room_id", "state.type", "events.event_id", "pdu"])
        .where("state.room_id", "in", batch)
        .where("state.type", "in", DESCRIBING)
        .where("state.state_key", "=", ""),
  );
  const contents = new Map(rows.map((row) => [`${row.type} ${row.room_id}`, eventOf(row).pdu.content]));
  return rooms.map(({ room_id, joined }) => {
    const text = (type: string, field: string): string | undefined =>
      asString(contents.get(`${type} ${room_id}`)?.[field]) || undefined;
    const rule = text(JOIN_RULES, "join_rule");
    return {
      room_id,
      num_joined_members: joined,
      name: text(NAME, "name"),
      topic: text(TOPIC, "topic"),
      avatar_url: text(AVATAR, "url"),
      canonical_alias: text(CANONICAL_ALIAS, "alias"),
      room_type: text(CREATE, "type"),
      // The bridge writes a restricted rule for a room that anyone may join.
      join_rule: rule?.endsWith("restricted") ? "public" : rule,
      world_readable: false,
      guest_can_join: false,
    };
  });
}

/** `request` is the body of `POST /publicRooms`, with the query's `server`. */
export function publicRooms({ store, hub, limits }: Clients, request: JsonObject): Promise<JsonObject> {
  const {
    limit,
    since = "p0",
    server = hub.serverName,
    filter = {},
  } = s.readParam(search, request, "request");
  if (server !== hub.serverName)
    throw new MatrixApiError("M_INVALID_PARAM", "Only this server's rooms are listed");
  const { generic_search_term: term, room_types: types } = filter;
  const matches = ({ name, topic, canonical_alias, room_type }: JsonObject): boolean =>
    (!types || types.includes(asString(room_type) ?? null)) &&
    (!term ||
      [name, topic, canonical_alias].some((text) =>
        asString(text)?.toLowerCase().includes(term.toLowerCase()),
      ));
  const [start, size] = [Number(since.slice(1)), Math.min(limit || limits.pageSize, limits.pageSize)];
  return store.read(async (db) => {
    const all = await published(db);
    const found = term || types ? (await describe(db, all)).filter(matches) : undefined;
    const total = (found ?? all).length;
    return {
      chunk: found?.slice(start, start + size) ?? (await describe(db, all.slice(start, start + size))),
      next_batch: start + size < total ? `p${start + size}` : undefined,
      prev_batch: start > 0 ? `p${Math.max(0, start - size)}` : undefined,
      total_room_count_estimate: total,
    };
  });
}

async function requireKnown(db: Db, roomId: string): Promise<void> {
  if ((await uriOfRoom(db, s.readParam(s.roomId, roomId, "roomId"))) === undefined)
    throw notFound(`There is no room ${roomId}`);
}

export async function roomVisibility({ store: { db } }: Clients, roomId: string): Promise<JsonObject> {
  await requireKnown(db, roomId);
  const row = await db
    .selectFrom("matrix_rooms")
    .innerJoin("rooms", (join) =>
      join.onRef("rooms.uri", "=", "matrix_rooms.uri").on("rooms.room_id", "=", roomId),
    )
    .innerJoin("published_rooms", "published_rooms.uri", "rooms.uri")
    .select("rooms.uri")
    .where("matrix_rooms.room_id", "=", roomId)
    .executeTakeFirst();
  return { visibility: row ? "public" : "private" };
}

export async function setRoomVisibility(session: Session, roomId: string, body: JsonObject): Promise<void> {
  const { visibility = "public" } = s.readBody(
    s.object({}, { visibility: s.oneOf("public", "private") }),
    body,
    "body",
  );
  await requireKnown(session.clients.store.db, roomId);
  await inRoom(session, roomId, (turn) =>
    applyUpdate(
      turn.step,
      discoverableUpdate(turn.draft.standing.policy, joinedSender(turn), visibility === "public"),
    ),
  );
}
