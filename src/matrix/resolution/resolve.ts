import { authorizeInState } from "../auth/rules.js";
import { lookupIn } from "../auth/selection.js";
import { POWER_LEVELS, type RoomEvent, type StateLookup } from "../event.js";
import { RoomState } from "../state/room-state.js";
import { keyOf } from "../state/tree.js";
import type { RoomVersion } from "../versions.js";
import { AuthGraph, type Loading } from "./auth-graph.js";
import { fullConflictedSet, separate } from "./conflicts.js";
import { powerEventsOf, sortByMainline, sortByPower } from "./ordering.js";

/** Iterative auth checks. Where the state so far has a gap, the event's own auth events fill it. */
function replay(graph: AuthGraph, start: RoomState, events: readonly RoomEvent[]): RoomState {
  return events.reduce((state, event) => {
    const cited = lookupIn(graph.authEvents(event.id));
    const filled: StateLookup = {
      get: (type, stateKey) => state.get(type, stateKey) ?? cited.get(type, stateKey),
    };
    return authorizeInState(graph.version, event.pdu, filled) ? state : state.with(event);
  }, start);
}

/** State resolution 2 or 2.1. No rejected event takes part: a state never holds one, nor one that cites one. */
export function* resolution(version: RoomVersion, states: readonly RoomState[]): Loading<RoomState> {
  const conflicts = separate([...new Set(states)]);
  const { unconflicted } = conflicts;
  const graph = new AuthGraph(version);
  const full = yield* fullConflictedSet(graph, conflicts);
  if (full.size === 0) return unconflicted;

  const start = version.stateResolution === "2" ? unconflicted : RoomState.empty;
  const powerEvents = powerEventsOf(graph, full);
  const partial = replay(graph, start, sortByPower(graph, powerEvents));

  const head = partial.get(POWER_LEVELS);
  if (head) yield* graph.load([head]);
  const others = [...full].filter((id) => !powerEvents.has(id));
  const replayed = replay(graph, partial, sortByMainline(graph, others, head));

  // The unconflicted state has the last word.
  let resolved = unconflicted;
  for (const { after } of start.changesTo(replayed))
    if (after && !unconflicted.get(after.pdu.type, keyOf(after))) resolved = resolved.with(after);
  return resolved;
}

/** Resolves states whose auth chains are at hand. Throws a `MatrixError` if `findEvent` lacks one of those events. */
export function resolveState(
  version: RoomVersion,
  states: readonly RoomState[],
  findEvent: (id: string) => RoomEvent | undefined,
): RoomState {
  const work = resolution(version, states);
  let step = work.next();
  while (!step.done) step = work.next(step.value.flatMap((id) => findEvent(id) ?? []));
  return step.value;
}
