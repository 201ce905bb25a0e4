import { PowerLevels } from "../auth/levels.js";
import { POWER_LEVELS, type RoomEvent, type StateLookup } from "../event.js";
import { addTo } from "../lists.js";
import type { AuthGraph } from "./auth-graph.js";
import type { AuthIndex } from "./auth-index.js";
import { type Chain, type Chains, NO_SERIAL, type Serial } from "./chains.js";
import { Heap } from "./heap.js";
import type { Loading } from "./loading.js";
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

/** For power levels, the last of the mainline from `head` that they are or that they follow, or `NO_SERIAL`. */
function mainlineOf(chains: Chains, head: Serial): (levels: Serial) => Serial {
  const mainline = new Map<Chain, Serial>();
  for (let at = head; at; at = chains.chainOf(at).parent) mainline.set(chains.chainOf(at), at);
  const meetings = new Map<Chain, Serial>();
  return (levels) => {
    const path: Chain[] = [];
    let meeting: Serial | undefined;
    for (let at = levels; at && meeting === undefined; at = chains.chainOf(at).parent) {
      const chain = chains.chainOf(at);
      const top = mainline.get(chain);
      meeting = top ? Math.min(at, top) : meetings.get(chain);
      if (meeting === undefined) path.push(chain);
    }
    for (const chain of path) meetings.set(chain, meeting ?? NO_SERIAL);
    return meeting ?? NO_SERIAL;
  };
}

/** Mainline ordering: first the events that rest on the oldest ancestor of the power levels `head`. */
export function* sortByMainline(
  graph: AuthGraph,
  index: AuthIndex,
  vertices: VertexSet,
  head: RoomEvent | undefined,
): Loading<Int32Array> {
  const ranks = new Float64Array(vertices.bound);
  if (head && vertices.size > 1) {
    const place = graph.places.find(POWER_LEVELS);
    const citersOf = new Map<RoomEvent, Vertex[]>();
    vertices.forEach((vertex) => {
      const levels = graph.event(graph.citedIn(vertex, place));
      if (levels) addTo(citersOf, levels, vertex);
    });
    yield* index.learn([head, ...citersOf.keys()]);
    const meetingOf = mainlineOf(index.chains, index.serialOf(head.id));
    for (const [levels, citers] of citersOf) {
      const rank = -meetingOf(index.serialOf(levels.id));
      for (const vertex of citers) ranks[vertex] = rank;
    }
  }
  return vertices.members.toSorted(byRank(graph, ranks));
}
