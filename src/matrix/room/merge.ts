import { throwIfRefused } from "../auth/refusal.js";
import { MAX_PREV_EVENTS } from "../format.js";
import type { RoomHistory } from "./history.js";
import { integrate } from "./integrate.js";
import { Ledger } from "./ledger.js";
import { type Author, writeEvent } from "./local.js";
import type { MatrixRoom, RoomStep } from "./room.js";

/** The type that Synapse gives to events with the same purpose. Clients do not show it. */
const DUMMY_EVENT = "org.matrix.dummy_event";

/**
 * An event can follow 20 extremities at most. If the room has more, this joins them with empty events from
 * `sender`, so that local events can be appended again. Otherwise it does nothing.
 */
export async function mergeExtremities(
  room: MatrixRoom,
  sender: string,
  context: Author & { readonly history: RoomHistory },
): Promise<RoomStep> {
  const ledger = new Ledger(room, context.history);
  while (ledger.room.extremities.length > MAX_PREV_EVENTS) {
    // The deepest first: the sender is likeliest to be in the room there.
    const extremities = ledger.room.extremities
      .toSorted((a, b) => b.depth - a.depth)
      .slice(0, MAX_PREV_EVENTS);
    const state = await ledger.resolve(await ledger.statesAfter(extremities.map(({ id }) => id)));
    const draft = { type: DUMMY_EVENT, sender, content: {} };
    await integrate(ledger, writeEvent({ ...room, state, extremities }, draft, context));
    throwIfRefused(ledger.processed.at(-1)?.refusal);
  }
  return { room: ledger.room, events: ledger.processed };
}
