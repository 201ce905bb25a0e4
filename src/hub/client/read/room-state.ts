// Reading a room's state and members. A user who has left reads them as they were then.
import { notFound } from "../../../matrix/client/errors.js";
import { parseMembersQuery, type Query } from "../../../matrix/client/requests/query.js";
import * as s from "../../../matrix/client/shape.js";
import { MEMBER } from "../../../matrix/event.js";
import { asString, type JsonObject } from "../../../matrix/json.js";
import { notInRoom, type Session } from "../session.js";
import { present } from "./present.js";
import { type Reader, readRoom } from "./reader.js";
import { stateOfType, wholeState } from "./state.js";
import { positionOf } from "./tokens.js";

const latest = ({ sight, head }: Reader): number => sight.nearestReadable(head);

export function state(session: Session, roomId: string): Promise<JsonObject[]> {
  return readRoom(session, roomId, async (reader) =>
    present(reader, await wholeState(reader, latest(reader))),
  );
}

export function stateEvent(
  session: Session,
  roomId: string,
  type: string,
  key: string,
  query: Query,
): Promise<JsonObject> {
  const format = s.readParam(s.oneOf("content", "event"), query.format ?? "content", "format");
  return readRoom(session, roomId, async (reader) => {
    const [event] = await present(reader, await stateOfType(reader, latest(reader), type, [key]));
    if (!event) throw notFound(`The room has no ${type} with that state key`);
    return format === "event" ? event : event.content;
  });
}

export function members(session: Session, roomId: string, query: Query): Promise<JsonObject> {
  const { at, wants } = parseMembersQuery(query);
  return readRoom(session, roomId, async (reader) => {
    const position = reader.sight.nearestReadable(positionOf(at, "at", reader.head) ?? reader.head);
    const events = await stateOfType(reader, position, MEMBER);
    const wanted = events.filter(({ pdu }) => wants(asString(pdu.content.membership) ?? ""));
    return { chunk: await present(reader, wanted) };
  });
}

export function joinedMembers(session: Session, roomId: string): Promise<JsonObject> {
  return readRoom(session, roomId, async (reader) => {
    if (reader.sight.membershipAt() !== "join") throw notInRoom(session.userId, roomId);
    const entries = (await stateOfType(reader, reader.head, MEMBER))
      .filter(({ pdu }) => pdu.content.membership === "join")
      .map(({ state_key, pdu: { content } }) => {
        const profile = {
          display_name: asString(content.displayname),
          avatar_url: asString(content.avatar_url),
        };
        return [state_key ?? "", profile] as const;
      });
    return { joined: Object.fromEntries(entries) };
  });
}
