import { authorizeInState } from "../auth/rules.js";
import { findState } from "../auth/selection.js";
import { POWER_LEVELS, type RoomEvent, type StateLookup } from "../event.js";
import type { RoomState } from "../state/room-state.js";
import { keyOf } from "../state/tree.js";
import type { RoomVersion } from "../versions.js";
import { AuthGraph, type Loading } from "./auth-graph.js";
import { Conflicts, fullConflictedSet } from "./conflicts.js";
import { powerEventsOf, sortByMainline, sortByPower } from "./ordering.js";
import { Places } from "./places.js";
import type { Vertex } from "./vertex.js";

/** State resolution 2 or 2.1. No rejected event takes part: a state never holds one, nor one that cites one. */
export function* resolution(version: RoomVersion, states: readonly RoomState[]): Loading<RoomState> {
  const conflicts = new Conflicts(new Set(states));
  const graph = new AuthGraph(version);
  const full = yield* fullConflictedSet(graph, conflicts);

  // Resolution 2 starts from the unconflicted state, and 2.1 from nothing.
  const winners = new Places<Vertex>();
  const soFar: StateLookup["get"] = (type, stateKey) =>
    winners.get(type, stateKey) ??
    (version.stateResolution === "2" ? conflicts.unconflicted(type, stateKey) : undefined);

  /** Iterative auth checks. Where the state so far has a gap, the event's own auth events fill it. */
  const replay = (vertices: readonly Vertex[]): void => {
    let cited: readonly Vertex[] = [];
    const state: StateLookup = {
      get: (type, stateKey) => soFar(type, stateKey) ?? findState(cited, type, stateKey),
    };
    for (const vertex of vertices) {
      cited = vertex.auth;
      if (!authorizeInState(version, vertex.pdu, state)) winners.set(vertex.pdu.type, keyOf(vertex), vertex);
    }
  };

  const powerEvents = powerEventsOf(full);
  replay(sortByPower(version, powerEvents));

  const others = full.members.filter((vertex) => !powerEvents.has(vertex));
  const levels = soFar(POWER_LEVELS);
  const [head] = yield* graph.load(levels && others.length > 0 ? [levels] : []);
  replay(sortByMainline(others, head));
  return conflicts.settle(winners);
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
