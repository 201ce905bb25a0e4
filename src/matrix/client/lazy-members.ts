import type { RoomEvent } from "../event.js";
import type { RoomEventFilter } from "./filters/parse.js";

/**
 * The users whose member events a lazy-loading response needs: the senders of its events, and `others`. For
 * `/sync` those are the reader, the heroes, and anyone whose membership changed in a gap.
 */
export function lazyMembers(events: readonly RoomEvent[], others: readonly string[] = []): string[] {
  return [...new Set([...events.map(({ pdu }) => pdu.sender), ...others])];
}

/**
 * Leaves out the member events that the client holds, unless the filter asks for redundant ones.
 * @param held The IDs of those that this device is known to have received. When in doubt, give none.
 */
export function withoutRedundantMembers<Member extends RoomEvent>(
  members: readonly Member[],
  held: ReadonlySet<string>,
  filter: RoomEventFilter,
): readonly Member[] {
  return filter.includeRedundantMembers ? members : members.filter(({ id }) => !held.has(id));
}
