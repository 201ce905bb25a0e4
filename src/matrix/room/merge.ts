import { throwIfRefused } from "../auth/refusal.js";
import { MAX_PREV_EVENTS } from "../format.js";
import type { RoomHistory } from "./history.js";
import { integrate } from "./integrate.js";
import { Ledger } from "./ledger.js";
import { type Author, writeEvent } from "./local.js";
import type { MatrixRoom, RoomStep } from "./room.js";

/** The type that Synapse gives to events with the same purpose. Clients do not show it. */
const DUMMY_EVENT = "org.matrix.dummy_event";
const MAX_LAG = 100;

/** By how many changes the oldest extremity's state is behind the current one. Its rivals' events resolve those again and again. */
async function lagOf(ledger: Ledger): Promise<number> {
  const {
    state,
    extremities: [oldest, rival],
  } = ledger.room;
  if (!oldest || !rival) return 0;
  const changes = (await ledger.stateAfter(oldest.id)).changesTo(state);
  return ledger.withIndex((index) => index.countSteps(changes));
}

/**
 * Joins a room's extremities with empty events from `sender`, in two cases. If there are more than 20, which one event
 * cannot follow, so that local events can be appended again. And if the oldest has fallen behind the current state by
 * more than 100 changes, so that resolutions stay small.
 */
export async function mergeExtremities(
  room: MatrixRoom,
  sender: string,
  context: Author & { readonly history: RoomHistory },
): Promise<RoomStep> {
  const ledger = new Ledger(room, context.history);
  const join = async (branches: MatrixRoom): Promise<void> => {
    await integrate(ledger, writeEvent(branches, { type: DUMMY_EVENT, sender, content: {} }, context));
    throwIfRefused(ledger.processed.at(-1)?.refusal);
  };
  while (ledger.room.extremities.length > MAX_PREV_EVENTS) {
    // The deepest first: the sender is likeliest to be in the room there.
    const extremities = ledger.room.extremities
      .toSorted((a, b) => b.depth - a.depth)
      .slice(0, MAX_PREV_EVENTS);
    const state = await ledger.resolve(await ledger.statesAfter(extremities.map(({ id }) => id)));
    await join({ ...room, state, extremities });
  }
  if ((await lagOf(ledger)) > MAX_LAG) await join(ledger.room);
  return { room: ledger.room, events: ledger.processed };
}
