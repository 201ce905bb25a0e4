import type { RoomEventFilter } from "../../../matrix/client/filters/parse.js";
import { isShown, type Placed, placed, type Reader } from "./reader.js";
import type { Span } from "./sight.js";

/** Which events to read: those above `after` and up to `upTo`, from the end that `dir` starts at. */
export interface Stretch {
  readonly after: number;
  readonly upTo: number;
  readonly dir: "b" | "f";
  readonly limit: number;
  readonly filter: RoomEventFilter;
}

export interface Page {
  /** In the order of reading. */
  readonly events: readonly Placed[];
  /** Where to go on, unless nothing is left. */
  readonly next?: number;
}

const MAX_BATCH = 1000;

/** The token's position that lies just past an event, for one who reads in this direction. */
export const past = ({ position }: Pick<Placed, "position">, dir: "b" | "f"): number =>
  dir === "b" ? position - 1 : position;

async function* eventsIn(reader: Reader, span: Span, { dir, limit }: Stretch): AsyncGenerator<Placed> {
  let { first, last } = span;
  for (let size = limit + 1; first <= last; size = Math.min(size * 4, MAX_BATCH)) {
    const rows = await reader.db
      .selectFrom("events")
      .selectAll()
      .where("room_id", "=", reader.roomId)
      .where("position", ">=", first)
      .where("position", "<=", last)
      .where("status", "=", "accepted")
      .orderBy("position", dir === "b" ? "desc" : "asc")
      .limit(size)
      .execute();
    yield* rows.map(placed);
    const edge = rows[size - 1]?.position;
    if (edge === undefined) return;
    if (dir === "b") last = edge - 1;
    else first = edge + 1;
  }
}

/** What the reader may see and the filter wants. A filter that wants little may get a short page, and a way on. */
export async function readPage(reader: Reader, stretch: Stretch): Promise<Page> {
  const { after, upTo, dir, limit, filter } = stretch;
  const { sight, roomId, limits } = reader;
  const events: Placed[] = [];
  let [next, passed] = [dir === "b" ? upTo : after, 0];
  for (const { first, last } of dir === "b" ? sight.spans.toReversed() : sight.spans) {
    const span = { first: Math.max(first, after + 1), last: Math.min(last, upTo) };
    for await (const event of eventsIn(reader, span, stretch)) {
      if (isShown(reader, event) && filter.matches(event.pdu, roomId)) {
        if (events.length === limit) return { events, next };
        events.push(event);
        next = past(event, dir);
      } else if (++passed >= limits.skippedEvents) return { events, next: past(event, dir) };
    }
  }
  return { events };
}
