// A joined room in a sync.
import { isServiceUser } from "../../../bridge/user-ids.js";
import type { Filterable } from "../../../matrix/client/filters/parse.js";
import { type Receipt, receiptEvents } from "../../../matrix/client/receipts.js";
import { HERO_CANDIDATES, type RoomSummary, roomSummary } from "../../../matrix/client/summary.js";
import { typingEvent } from "../../../matrix/client/typing.js";
import { CREATE } from "../../../matrix/event.js";
import type { JsonObject } from "../../../matrix/json.js";
import { typistsOf } from "../ephemeral/typing.js";
import type { Reader } from "../read/reader.js";
import { type History, historySections, isEmpty, readHistory } from "./history.js";
import type { Standing } from "./memberships.js";
import { type Pass, section } from "./pass.js";

async function earliest(
  { db, roomId }: Reader,
  memberships: readonly string[],
  service: string,
): Promise<string[]> {
  const rows = [];
  for (const membership of memberships)
    rows.push(
      ...(await db
        .selectFrom("current_state")
        .select(["state_key", "position"])
        .where((eb) => eb.and({ room_id: roomId, membership }))
        .where("state_key", "!=", service)
        .orderBy("position")
        .limit(HERO_CANDIDATES)
        .execute()),
    );
  return rows.sort((a, b) => a.position - b.position).map(({ state_key }) => state_key);
}

/** That of the hub that made the room, which may be another. It is no hero. */
async function serviceUserOf({ db, roomId }: Reader): Promise<string> {
  const { sender } = await db
    .selectFrom("current_state as state")
    .innerJoin("events", "events.event_id", "state.event_id")
    .select("sender")
    .where((eb) => eb.and({ "state.room_id": roomId, "state.type": CREATE, "state.state_key": "" }))
    .executeTakeFirstOrThrow();
  return isServiceUser(sender) ? sender : "";
}

async function summaryOf(reader: Reader, { joined, invited }: Standing): Promise<RoomSummary> {
  const service = await serviceUserOf(reader);
  const present = await earliest(reader, ["join", "invite"], service);
  const departed = present.length > 1 ? [] : await earliest(reader, ["leave", "ban"], service);
  return roomSummary({ joined, invited, present, departed }, reader.userId);
}

/** The latest receipts, so that a crowded room costs no more than a page. */
async function receiptsSince(reader: Reader, since: number): Promise<Receipt[]> {
  const { db, roomId, userId, limits } = reader;
  const all = db.selectFrom("receipts").selectAll().where("room_id", "=", roomId);
  const latest = all.where("type", "=", "m.read").where("position", ">", since).orderBy("position", "desc");
  const own = await all.where("user_id", "=", userId).execute();
  return [
    ...(await latest.limit(limits.pageSize).execute()),
    ...own.filter(({ position }) => position > since),
  ].map(({ user_id, type, event_id, thread_id, ts }) => ({
    user: user_id,
    type: type === "m.read" ? type : "m.read.private",
    eventId: event_id,
    threadId: thread_id || undefined,
    ts,
  }));
}

async function ephemeralOf(reader: Reader, room: Standing, since: number | undefined): Promise<Filterable[]> {
  const { db, roomId, userId, now, sight } = reader;
  if (!sight.isListening) return [];
  const isHeard = (user: string): boolean =>
    !reader.isIgnored({ type: "m.typing", sender: user, content: {} });
  const events: Filterable[] = [];
  if ((room.typed ?? 0) > (since ?? 0)) {
    const typists = (await typistsOf(db, roomId)).filter(([user]) => isHeard(user));
    if (since !== undefined || typists.length > 0) events.push(typingEvent(typists, now));
  }
  const receipts = (room.read ?? 0) > (since ?? 0) ? await receiptsSince(reader, since ?? 0) : [];
  return [
    ...events,
    ...receiptEvents(
      receipts.filter(({ user }) => isHeard(user)),
      userId,
    ),
  ];
}

/** `since` is absent for a room that is new to the client. It gives nothing if the room has no news. */
export async function joinedRoom(
  pass: Pass,
  reader: Reader,
  room: Standing,
  since: number | undefined,
  accountData: readonly Filterable[],
): Promise<{ json: JsonObject; history: History } | undefined> {
  const { roomId, userId, head } = reader;
  const { filter, fullState } = pass;
  const isWhole = since === undefined || fullState;
  const summary = await summaryOf(reader, room);
  const hasEvents = isWhole || room.last > since;
  const history = hasEvents
    ? await readHistory(pass, reader, {
        since,
        upTo: head,
        users: isWhole ? [userId, ...summary["m.heroes"]] : [],
      })
    : { timeline: [], state: [], isLimited: false, start: head };
  const ephemeral = section(pass, await ephemeralOf(reader, room, since), filter.room.ephemeral, roomId);
  const account_data = section(pass, accountData, filter.room.accountData, roomId);
  if (!isWhole && isEmpty(history) && ephemeral.events.length + account_data.events.length === 0)
    return undefined;
  return {
    json: { summary, ...(await historySections(pass, reader, history)), ephemeral, account_data },
    history,
  };
}
