import type { Filter, Filterable, RoomEventFilter } from "../../../matrix/client/filters/parse.js";
import type { JsonObject } from "../../../matrix/json.js";
import type { Reading } from "../read/reader.js";

/** One look at the stream for a `/sync`. */
export interface Pass extends Reading {
  /** Absent in an initial sync. */
  readonly since: number | undefined;
  readonly filter: Filter;
  readonly fullState: boolean;
  readonly useStateAfter: boolean;
  /** The IDs of the member events that the device has. The pass adds those that it sends. */
  readonly held: Set<string>;
}

/** The `events` of a section outside the timeline and the state. With a limit, the latest ones stay. */
export function section(
  { filter }: Pass,
  events: readonly Filterable[],
  wanted: RoomEventFilter,
  roomId?: string,
): { events: JsonObject[] } {
  const matching = events.filter((event) => wanted.matches(event, roomId));
  const kept = matching.slice(Math.max(0, matching.length - (wanted.limit ?? Infinity)));
  return { events: kept.map((event) => filter.pickFields({ ...event })) };
}
