// How accepting an event moves a room's extremities and its current state.
import type { RoomEvent } from "../event.js";
import type { RoomState } from "../state/room-state.js";
import type { Ledger } from "./ledger.js";
import { type Extremity, extremityOf, type MatrixRoom } from "./room.js";

/** An event, and the states on its own branch. */
interface Placed {
  readonly event: RoomEvent;
  readonly stateBefore: RoomState;
  readonly stateAfter: RoomState;
}

/** The extremities that `event` does not follow, either directly or through events that were not accepted. */
async function rivalsOf(ledger: Ledger, { pdu }: RoomEvent): Promise<Extremity[]> {
  const superseded = new Set(pdu.prev_events);
  for (const id of superseded) {
    const [stored] = await ledger.fetch([id]);
    if (stored?.status === "soft_failed" || stored?.status === "rejected")
      for (const parent of stored.event.pdu.prev_events) superseded.add(parent);
  }
  return ledger.room.extremities.filter(({ id }) => !superseded.has(id));
}

/** The current state, made the resolution of `states`. What enters it is read again, since it may have been redacted. */
async function adopt(ledger: Ledger, states: readonly RoomState[]): Promise<RoomState> {
  const changes = ledger.room.state.changesTo(await ledger.resolve(states));
  await ledger.load(changes.flatMap(({ after }) => after?.id ?? []));
  return ledger.room.state.apply(
    changes.map((change) => ({
      ...change,
      after: change.after && (ledger.get(change.after.id)?.event ?? change.after),
    })),
  );
}

const statesOf = (ledger: Ledger, extremities: readonly Extremity[]): Promise<RoomState[]> =>
  ledger.statesAfter(extremities.map(({ id }) => id));

/** The room once an event is accepted, and the state after that event. */
export async function advance(
  ledger: Ledger,
  { event, stateBefore, stateAfter }: Placed,
): Promise<{ next: MatrixRoom; stateAfter: RoomState }> {
  const { room } = ledger;
  const rivals = await rivalsOf(ledger, event);
  const extremities = [...rivals, extremityOf(event)];
  if (rivals.length === 0) {
    const state = stateBefore === room.state ? stateAfter : await adopt(ledger, [stateAfter]);
    return { next: { ...room, extremities, state }, stateAfter: state };
  }

  // A message on a branch leaves the states of the extremities as they were, and so their resolution.
  const old = new Set(await statesOf(ledger, room.extremities));
  const fresh = new Set([...(await statesOf(ledger, rivals)), stateAfter]);
  if (old.size === fresh.size && [...fresh].every((state) => old.has(state)))
    return { next: { ...room, extremities }, stateAfter };

  const state = await adopt(ledger, [...fresh]);
  // Made from the current state, a long branch's own shares all that it has won, which no comparison need walk again.
  const shared = stateAfter === stateBefore ? stateAfter : state.apply(state.changesTo(stateAfter));
  return { next: { ...room, extremities, state }, stateAfter: shared };
}
