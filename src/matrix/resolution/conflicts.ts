import type { RoomEvent } from "../event.js";
import { RoomState, type StateChange } from "../state/room-state.js";
import { keyOf } from "../state/tree.js";
import type { AuthGraph, Loading } from "./auth-graph.js";
import { Places } from "./places.js";
import { authChain, reachable, type Vertex, VertexSet } from "./vertex.js";

/** Where some states differ, found by comparing each with the first. */
export class Conflicts {
  /** For each state, its events in the places where the states differ. */
  readonly sides: RoomEvent[][];
  private readonly first: RoomState;
  private readonly places = new Places<StateChange>();

  constructor([first = RoomState.empty, ...others]: Iterable<RoomState>) {
    this.first = first;
    const differences = others.map((other) => first.changesTo(other));
    for (const changes of differences)
      for (const change of changes) this.places.set(change.type, change.stateKey, change);

    const firstSide = this.places
      .values()
      .map(({ before }) => before)
      .filter((event) => event !== undefined);
    const otherSides = differences.map((changes) => {
      const replaced = new Set(changes.map(({ before }) => before));
      const own = changes.map(({ after }) => after).filter((event) => event !== undefined);
      return own.concat(firstSide.filter((event) => !replaced.has(event)));
    });
    this.sides = [firstSide, ...otherSides];
  }

  /** The event that every state has in this place, if they agree. */
  unconflicted(type: string, stateKey = ""): RoomEvent | undefined {
    return this.places.get(type, stateKey) ? undefined : this.first.get(type, stateKey);
  }

  isUnconflicted(event: RoomEvent): boolean {
    return this.unconflicted(event.pdu.type, keyOf(event))?.id === event.id;
  }

  unconflictedEvents(): RoomEvent[] {
    return this.first.events().filter((event) => !this.places.get(event.pdu.type, keyOf(event)));
  }

  /** The unconflicted state, which has the last word, and the winners in all other places. */
  settle(winners: Places<Vertex>): RoomState {
    let state = this.first;
    for (const { type, stateKey, before } of this.places.values())
      if (before && !winners.get(type, stateKey)) state = state.without(type, stateKey);
    for (const winner of winners.values()) {
      const event = winner.require();
      const conflict = this.places.get(event.pdu.type, keyOf(event));
      if (conflict ? conflict.before?.id !== event.id : !this.first.get(event.pdu.type, keyOf(event)))
        state = state.with(event);
    }
    return state;
  }
}

/** The events in the auth chains of some sides and not all. Like Synapse, a chain includes the side itself. */
function unevenAncestors(sides: readonly Vertex[][], ancestors: VertexSet): Vertex[] {
  const chains = sides.map(authChain);
  return ancestors.members.filter((vertex) => !chains.every((chain) => chain.has(vertex)));
}

/** The conflicted events, the auth difference and, in resolution 2.1, the conflicted subgraph. */
export function* fullConflictedSet(graph: AuthGraph, conflicts: Conflicts): Loading<VertexSet> {
  const sides: Vertex[][] = [];
  for (const side of conflicts.sides) sides.push(yield* graph.load(side));
  const conflicted = new VertexSet(sides.flat());
  const ancestors = authChain(conflicted.members);
  // The subgraph is the events on a path of auth events from one conflicted event to another.
  const withSubgraph = graph.version.stateResolution === "2.1";
  const full = withSubgraph ? reachable(conflicted.members, "citers", ancestors) : conflicted;

  // What the unconflicted state rests on is in every state's auth chain, and so not in the difference.
  // The unconflicted events already met usually account for every candidate, which spares a walk of the whole room.
  const uneven = unevenAncestors(sides, ancestors);
  const candidates = uneven.filter((vertex) => !full.has(vertex));
  let common = authChain(
    uneven.filter((vertex) => !conflicted.has(vertex) && conflicts.isUnconflicted(vertex)),
  );
  if (candidates.some((vertex) => !common.has(vertex)))
    common = authChain(yield* graph.load(conflicts.unconflictedEvents()));
  for (const vertex of candidates) if (!common.has(vertex)) full.add(vertex);
  return full;
}
