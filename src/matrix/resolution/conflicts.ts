import type { RoomEvent } from "../event.js";
import { RoomState } from "../state/room-state.js";
import { keyOf } from "../state/tree.js";
import { type AuthGraph, type Loading, reachable } from "./auth-graph.js";

export interface Conflicts {
  readonly unconflicted: RoomState;
  /** For each state, its events in the places where the states differ. */
  readonly sides: readonly (readonly RoomEvent[])[];
}

export function separate(states: readonly RoomState[]): Conflicts {
  const [first = RoomState.empty, ...others] = states;
  let unconflicted = first;
  for (const other of others) {
    for (const { type, stateKey, before } of first.changesTo(other))
      if (before && unconflicted.get(type, stateKey)) unconflicted = unconflicted.without(type, stateKey);
  }
  const sides = states.map((state) => unconflicted.changesTo(state).flatMap(({ after }) => after ?? []));
  return { unconflicted, sides };
}

const idsOf = (events: readonly RoomEvent[]): string[] => events.map(({ id }) => id);

/** The events on a path of auth events from one conflicted event to another. */
function conflictedSubgraph(graph: AuthGraph, conflicted: readonly string[]): Set<string> {
  const citers = graph.citers(graph.chain(conflicted));
  return reachable(conflicted, (id) => citers.get(id) ?? []);
}

/** The events in the auth chains of some sides and not all. Like Synapse, a chain includes the side itself. */
function unevenAncestors(graph: AuthGraph, sides: Conflicts["sides"]): string[] {
  const counts = new Map<string, number>();
  for (const side of sides)
    for (const id of graph.chain(idsOf(side))) counts.set(id, (counts.get(id) ?? 0) + 1);
  return [...counts].filter(([, count]) => count < sides.length).map(([id]) => id);
}

/** The conflicted events, the auth difference and, in resolution 2.1, the conflicted subgraph. */
export function* fullConflictedSet(
  graph: AuthGraph,
  { unconflicted, sides }: Conflicts,
): Loading<Set<string>> {
  const events = sides.flat();
  yield* graph.load(events);
  const conflicted = idsOf(events);
  const full =
    graph.version.stateResolution === "2.1" ? conflictedSubgraph(graph, conflicted) : new Set(conflicted);

  // What the unconflicted state rests on is in every state's auth chain, and so not in the difference.
  // The unconflicted events already met usually account for every candidate, which spares a walk of the whole room.
  const uneven = unevenAncestors(graph, sides);
  const met = uneven.filter(
    (id) => unconflicted.get(graph.event(id).pdu.type, keyOf(graph.event(id)))?.id === id,
  );
  let common = graph.chain(met);
  if (uneven.some((id) => !common.has(id) && !full.has(id))) {
    const all = unconflicted.events();
    yield* graph.load(all);
    common = graph.chain(idsOf(all));
  }
  for (const id of uneven) if (!common.has(id)) full.add(id);
  return full;
}
