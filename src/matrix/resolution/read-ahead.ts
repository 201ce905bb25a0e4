import type { RoomEvent } from "../event.js";

/** Few enough that the first events of a block are still in the processor's cache when their turn comes. */
const BLOCK = 64;

/** What was read goes here, or the compiler would leave the reading out. */
const sink = { total: 0 };

/** A short loop for each level of pointers, so that no read has to wait for the one before it. */
function touch(events: readonly (RoomEvent | undefined)[]): void {
  let total = 0;
  for (const event of events) if (event) total += event.id.length;
  for (const event of events) if (event) total += event.pdu.auth_events.length;
  for (const event of events) if (event) total += event.pdu.type.length + event.pdu.sender.length;
  for (const event of events) if (event?.pdu.content.membership) total++;
  sink.total = total;
}

/**
 * Visits items in order. The events of a large conflict are not in the processor's cache, and to meet them one by
 * one is to wait for memory several times for each. So the events that the next few items `need` are first touched
 * together, which lets those waits overlap.
 */
export function readingAhead<Item>(
  items: ArrayLike<Item>,
  needs: readonly ((item: Item) => RoomEvent | undefined)[],
  visit: (item: Item) => void,
): void {
  const events: (RoomEvent | undefined)[] = [];
  for (let start = 0; start < items.length; start += BLOCK) {
    const end = Math.min(start + BLOCK, items.length);
    // Both casts are of an index within the length.
    for (const need of needs) {
      for (let at = start; at < end; at++) events[at - start] = need(items[at] as Item);
      touch(events);
    }
    for (let at = start; at < end; at++) visit(items[at] as Item);
  }
}
