// Reading a room's history.
import { lazyMembers } from "../../../matrix/client/lazy-members.js";
import { parseContextQuery, parseMessagesQuery, type Query } from "../../../matrix/client/requests/query.js";
import { MEMBER } from "../../../matrix/event.js";
import type { JsonObject } from "../../../matrix/json.js";
import type { Session } from "../session.js";
import { present } from "./present.js";
import { noSuchEvent, readRoom, visibleEvent } from "./reader.js";
import { lazyState, stateOfType, wholeState } from "./state.js";
import { past, readPage } from "./timeline.js";
import { positionOf, writeToken } from "./tokens.js";

/** The positions between a request's `from` and `to`. */
export function boundsOf(
  { from, to, dir }: { readonly from?: string; readonly to?: string; readonly dir: "b" | "f" },
  head: number,
): { after: number; upTo: number } {
  const [start, stop] = [positionOf(from, "from", head), positionOf(to, "to", head)];
  const [after = 0, upTo = head] = dir === "b" ? [stop, start] : [start, stop];
  return { after, upTo };
}

export function messages(session: Session, roomId: string, query: Query): Promise<JsonObject> {
  const asked = parseMessagesQuery(query, session.clients.limits);
  const { dir, filter } = asked;
  return readRoom(session, roomId, async (reader) => {
    const bounds = boundsOf(asked, reader.head);
    const { events, next } = await readPage(reader, { ...asked, ...bounds });
    const newest = events.at(dir === "b" ? 0 : -1);
    // The future has no end, so a page that has reached the present says where to look for more.
    const end = next ?? (dir === "f" ? newest?.position : undefined);
    const members =
      filter.lazyLoadMembers && newest
        ? await stateOfType(reader, newest.position, MEMBER, lazyMembers(events))
        : undefined;
    return {
      start: asked.from ?? writeToken(dir === "b" ? bounds.upTo : bounds.after),
      end: end === undefined ? undefined : writeToken(end),
      chunk: await present(reader, events),
      state: members && (await present(reader, members)),
    };
  });
}

export function context(
  session: Session,
  roomId: string,
  eventId: string,
  query: Query,
): Promise<JsonObject> {
  const { limit, filter } = parseContextQuery(query, session.clients.limits);
  return readRoom(session, roomId, async (reader) => {
    const event = await visibleEvent(reader, eventId);
    const half = Math.floor(limit / 2);
    const earlier = { after: 0, upTo: past(event, "b"), dir: "b", limit: half, filter } as const;
    const later = {
      after: event.position,
      upTo: reader.head,
      dir: "f",
      limit: limit - half,
      filter,
    } as const;
    const [{ events: before }, { events: after }] = [
      await readPage(reader, earlier),
      await readPage(reader, later),
    ];
    const { position } = after.at(-1) ?? event;
    const state = filter.lazyLoadMembers
      ? await lazyState(reader, position, lazyMembers([...before, event, ...after]))
      : await wholeState(reader, position);
    return {
      start: writeToken(past(before.at(-1) ?? event, "b")),
      end: writeToken(position),
      event: (await present(reader, [event]))[0],
      events_before: await present(reader, before),
      events_after: await present(reader, after),
      state: await present(
        reader,
        state.filter(({ pdu }) => filter.matches(pdu, roomId)),
      ),
    };
  });
}

export function event(session: Session, roomId: string, eventId: string): Promise<JsonObject> {
  return readRoom(
    session,
    roomId,
    async (reader) => ({ ...(await present(reader, [await visibleEvent(reader, eventId)]))[0] }),
    () => noSuchEvent(eventId),
  );
}
