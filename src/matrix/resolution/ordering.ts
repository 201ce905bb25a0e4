import { PowerLevels } from "../auth/levels.js";
import { findState, lookupIn } from "../auth/selection.js";
import { compareCodePoints } from "../canonical-json.js";
import { CREATE, JOIN_RULES, MEMBER, POWER_LEVELS, type RoomEvent } from "../event.js";
import type { RoomVersion } from "../versions.js";
import { Heap } from "./heap.js";
import { reachable, type Vertex, type VertexSet } from "./vertex.js";

interface Ranked {
  readonly vertex: Vertex;
  /** The greater goes first. May be infinite. */
  readonly rank: number;
  readonly time: number;
  readonly id: string;
}

function ranked(vertex: Vertex, rank: number): Ranked {
  return { vertex, rank, time: vertex.pdu.origin_server_ts, id: vertex.id };
}

function compareRanked(a: Ranked, b: Ranked): number {
  if (a.rank !== b.rank) return a.rank > b.rank ? -1 : 1;
  if (a.time !== b.time) return a.time < b.time ? -1 : 1;
  return compareCodePoints(a.id, b.id);
}

/** Whether an event might take away someone's ability to act. */
function isPowerEvent({ pdu: { type, state_key, sender, content } }: RoomEvent): boolean {
  if (type === MEMBER)
    return (content.membership === "leave" || content.membership === "ban") && sender !== state_key;
  return state_key === "" && (type === POWER_LEVELS || type === JOIN_RULES || type === CREATE);
}

/** The power events of `full` with their auth chains, which like Synapse we follow only inside `full`. */
export function powerEventsOf(full: VertexSet): VertexSet {
  return reachable(full.members.filter(isPowerEvent), "auth", full);
}

/** Reverse topological power ordering: auth events first, and otherwise the more powerful sender. */
export function sortByPower(version: RoomVersion, vertices: VertexSet): Vertex[] {
  const ready = new Heap(compareRanked);
  const unsortedAuthEvents = new Map<Vertex, number>();
  const setUnsorted = (vertex: Vertex, count: number): void => {
    if (count > 0) unsortedAuthEvents.set(vertex, count);
    else
      ready.push(ranked(vertex, new PowerLevels(version, lookupIn(vertex.auth)).ofUser(vertex.pdu.sender)));
  };
  for (const vertex of vertices.members)
    setUnsorted(vertex, vertex.auth.filter((cited) => vertices.has(cited)).length);

  const sorted: Vertex[] = [];
  for (let next = ready.pop(); next; next = ready.pop()) {
    sorted.push(next.vertex);
    for (const citer of next.vertex.citers)
      if (vertices.has(citer)) setUnsorted(citer, (unsortedAuthEvents.get(citer) ?? 0) - 1);
  }
  return sorted;
}

function citedLevels({ auth }: Vertex): Vertex | undefined {
  return findState(auth, POWER_LEVELS);
}

/** Mainline ordering: first the events that rest on the oldest ancestor of the power levels `head`. */
export function sortByMainline(vertices: readonly Vertex[], head: Vertex | undefined): Vertex[] {
  const positions = new Map<Vertex | undefined, number>([[undefined, Infinity]]);
  for (let at = head; at && !positions.has(at); at = citedLevels(at)) positions.set(at, positions.size);

  /** Power levels off the mainline take the position where they meet it, which is remembered for the next event. */
  const positionOf = (levels: Vertex | undefined): number => {
    const known = positions.get(levels);
    if (known !== undefined) return known;
    const path = new Set<Vertex>();
    let at = levels;
    for (; at && !positions.has(at) && !path.has(at); at = citedLevels(at)) path.add(at);
    const position = positions.get(at) ?? Infinity;
    for (const step of path) positions.set(step, position);
    return position;
  };
  return vertices
    .map((vertex) => ranked(vertex, positionOf(citedLevels(vertex))))
    .sort(compareRanked)
    .map(({ vertex }) => vertex);
}
