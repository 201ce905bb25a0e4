import { PowerLevels } from "../auth/levels.js";
import { POWER_LEVELS, type StateLookup } from "../event.js";
import type { AuthGraph } from "./auth-graph.js";
import { Heap } from "./heap.js";
import { readingAhead } from "./read-ahead.js";
import { NO_VERTEX, type Vertex, type VertexSet } from "./vertex-set.js";

/** The greater rank goes first, and then the older event. `ranks` is by vertex, and may hold infinities. */
function byRank(graph: AuthGraph, ranks: Float64Array): (a: Vertex, b: Vertex) => number {
  return (a, b) => {
    if (ranks[a] === ranks[b]) return graph.compareAge(a, b);
    return (ranks[a] ?? 0) > (ranks[b] ?? 0) ? -1 : 1;
  };
}

/** The power events of `full` with their auth chains, which like Synapse we follow only inside `full`. */
export function powerEventsOf(graph: AuthGraph, full: VertexSet): VertexSet {
  const roots = full.filter((vertex) => graph.isPowerEvent(vertex));
  return graph.auth.reachable(roots, full);
}

/** By vertex, the power level that each event's own auth events give its sender. */
function senderLevels(graph: AuthGraph, vertices: VertexSet): Float64Array {
  const levels = new Float64Array(vertices.bound);
  let citer = NO_VERTEX;
  const cited: StateLookup = {
    get: (type, stateKey) => graph.event(graph.citedIn(citer, graph.places.find(type, stateKey))),
  };
  readingAhead(vertices.members, [(vertex) => graph.event(vertex)], (vertex) => {
    citer = vertex;
    levels[vertex] = new PowerLevels(graph.version, cited).ofUser(graph.require(vertex).pdu.sender);
  });
  return levels;
}

/** Reverse topological power ordering: auth events first, and otherwise the more powerful sender. */
export function sortByPower(graph: AuthGraph, vertices: VertexSet): Int32Array {
  const ready = new Heap(byRank(graph, senderLevels(graph, vertices)));
  const citers = graph.auth.reversed(vertices);
  const unsortedAuthEvents = citers.countArrivals(vertices);
  vertices.forEach((vertex) => {
    if (unsortedAuthEvents.get(vertex) === 0) ready.push(vertex);
  });
  const release = (citer: Vertex): void => {
    if (unsortedAuthEvents.increase(citer, -1) === 0) ready.push(citer);
  };

  const sorted = graph.setOf([]);
  for (let next = ready.pop(); next; next = ready.pop()) {
    sorted.add(next);
    citers.forEach(next, release);
  }
  return sorted.members;
}

/** Mainline ordering: first the events that rest on the oldest ancestor of the power levels `head`. */
export function sortByMainline(graph: AuthGraph, vertices: VertexSet, head: Vertex): Int32Array {
  const place = graph.places.find(POWER_LEVELS);
  const citedLevels = (vertex: Vertex): Vertex => graph.citedIn(vertex, place);
  const positions = new Map([[NO_VERTEX, Infinity]]);
  for (let at = head; !positions.has(at); at = citedLevels(at)) positions.set(at, positions.size);

  /** Power levels off the mainline take the position where they meet it, which is remembered for the next event. */
  const positionOf = (levels: Vertex): number => {
    const known = positions.get(levels);
    if (known !== undefined) return known;
    const path = new Set<Vertex>();
    let at = levels;
    for (; !positions.has(at) && !path.has(at); at = citedLevels(at)) path.add(at);
    const position = positions.get(at) ?? Infinity;
    for (const step of path) positions.set(step, position);
    return position;
  };
  const ranks = new Float64Array(vertices.bound);
  vertices.forEach((vertex) => (ranks[vertex] = positionOf(citedLevels(vertex))));
  return vertices.members.toSorted(byRank(graph, ranks));
}
