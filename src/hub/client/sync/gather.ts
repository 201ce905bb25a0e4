// Everything that is new for one device.
import type { Filterable } from "../../../matrix/client/filters/parse.js";
import { MEMBER } from "../../../matrix/event.js";
import type { JsonObject } from "../../../matrix/json.js";
import { queuedMessages } from "../ephemeral/to-device.js";
import { readerOf } from "../read/reader.js";
import { writeToken } from "../read/tokens.js";
import { objectIn } from "../stored.js";
import { joinedRoom } from "./joined.js";
import { standingsOf } from "./memberships.js";
import { leftRoom, pendingRoom } from "./others.js";
import { type Pass, section } from "./pass.js";
import { presenceEvents, type Strangers } from "./presence.js";

type Rooms = Record<"join" | "invite" | "knock" | "leave", Record<string, JsonObject>>;

/** By room, with global data under the empty ID. */
async function accountDataSince(
  { db, userId }: Pass,
  since: number,
  roomId?: string,
): Promise<Map<string, Filterable[]>> {
  const all = db
    .selectFrom("account_data")
    .selectAll()
    .where("user_id", "=", userId)
    .where("position", ">", since);
  const rows = await (roomId === undefined ? all : all.where("room_id", "=", roomId))
    .orderBy("position")
    .execute();
  const byRoom = new Map<string, Filterable[]>();
  for (const { room_id, type, content } of rows)
    byRoom
      .set(room_id, byRoom.get(room_id) ?? [])
      .get(room_id)
      ?.push({ type, content: objectIn(content) });
  return byRoom;
}

async function gatherRooms(
  pass: Pass,
  accountData: ReadonlyMap<string, Filterable[]>,
  strangers: Strangers,
): Promise<Rooms> {
  const { since, filter, fullState } = pass;
  const rooms: Rooms = { join: {}, invite: {}, knock: {}, leave: {} };
  const isNew = (position: number | null): boolean => since === undefined || (position ?? 0) > since;
  for (const room of await standingsOf(pass)) {
    const { room_id: id, membership, position } = room;
    if (!filter.room.includes(id)) continue;
    if (membership === "join") {
      if (!fullState && ![room.last, room.typed, room.read].some(isNew) && !accountData.has(id)) continue;
      const reader = await readerOf(pass, id);
      const isKnown = since !== undefined && reader.sight.membershipAt(since) === "join";
      const data = isKnown || since === undefined ? accountData : await accountDataSince(pass, 0, id);
      const news = await joinedRoom(pass, reader, room, isKnown ? since : undefined, data.get(id) ?? []);
      if (!news) continue;
      rooms.join[id] = news.json;
      strangers.everyone ||= !isKnown;
      for (const { pdu } of isKnown ? [...news.history.state, ...news.history.timeline] : [])
        if (pdu.type === MEMBER && pdu.content.membership === "join") strangers.users.push(pdu.sender);
    } else if (membership === "invite" || membership === "knock") {
      const json = (fullState || isNew(position)) && (await pendingRoom(await readerOf(pass, id), room));
      if (json) rooms[membership][id] = json;
    } else if (
      since === undefined
        ? filter.room.includeLeave
        : isNew(position) || (fullState && filter.room.includeLeave)
    ) {
      const from = isNew(position) ? pass : { ...pass, since: undefined };
      const json = await leftRoom(from, await readerOf(pass, id), room, accountData.get(id) ?? []);
      if (json) rooms.leave[id] = json;
    }
  }
  return rooms;
}

/** The response, and whether it has anything in it. */
export async function gather(
  pass: Pass,
): Promise<{ response: JsonObject & { next_batch: string }; hasNews: boolean }> {
  const { since, filter, head } = pass;
  const accountData = await accountDataSince(pass, since ?? 0);
  const strangers: Strangers = { everyone: since === undefined, users: [] };
  const rooms = await gatherRooms(pass, accountData, strangers);
  const { events, delivered } = await queuedMessages(pass);
  const sections = {
    account_data: section(pass, accountData.get("") ?? [], filter.accountData),
    presence: section(pass, await presenceEvents(pass, strangers), filter.presence),
    to_device: { events },
  };
  const lists = [
    ...Object.values(rooms).map(Object.keys),
    ...Object.values(sections).map((one) => one.events),
  ];
  return {
    response: { next_batch: writeToken(head, delivered), rooms, ...sections },
    hasNews: lists.some(({ length }) => length > 0),
  };
}
