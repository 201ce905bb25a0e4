import { PowerLevels } from "../auth/levels.js";
import { lookupIn } from "../auth/selection.js";
import { compareCodePoints } from "../canonical-json.js";
import { CREATE, JOIN_RULES, MEMBER, POWER_LEVELS, type RoomEvent } from "../event.js";
import { type AuthGraph, reachable } from "./auth-graph.js";
import { Heap } from "./heap.js";

interface Ranked {
  readonly event: RoomEvent;
  /** The greater goes first. May be infinite. */
  readonly rank: number;
}

function compareRanked(a: Ranked, b: Ranked): number {
  if (a.rank !== b.rank) return a.rank > b.rank ? -1 : 1;
  return (
    a.event.pdu.origin_server_ts - b.event.pdu.origin_server_ts || compareCodePoints(a.event.id, b.event.id)
  );
}

/** Whether an event might take away someone's ability to act. */
function isPowerEvent({ pdu: { type, state_key, sender, content } }: RoomEvent): boolean {
  if (type === MEMBER)
    return (content.membership === "leave" || content.membership === "ban") && sender !== state_key;
  return state_key === "" && (type === POWER_LEVELS || type === JOIN_RULES || type === CREATE);
}

/** The power events of `full` with their auth chains, which like Synapse we follow only inside `full`. */
export function powerEventsOf(graph: AuthGraph, full: ReadonlySet<string>): Set<string> {
  const roots = [...full].filter((id) => isPowerEvent(graph.event(id)));
  return reachable(roots, (id) => graph.authIds(id).filter((authId) => full.has(authId)));
}

/** Reverse topological power ordering: auth events first, and otherwise the more powerful sender. */
export function sortByPower(graph: AuthGraph, ids: ReadonlySet<string>): RoomEvent[] {
  const ready = new Heap(compareRanked);
  const unsortedAuthEvents = new Map<string, number>();
  const setUnsorted = (id: string, count: number): void => {
    unsortedAuthEvents.set(id, count);
    if (count > 0) return;
    const event = graph.event(id);
    const levels = new PowerLevels(graph.version, lookupIn(graph.authEvents(id)));
    ready.push({ event, rank: levels.ofUser(event.pdu.sender) });
  };
  for (const id of ids) setUnsorted(id, graph.authIds(id).filter((authId) => ids.has(authId)).length);

  const citers = graph.citers(ids);
  const sorted: RoomEvent[] = [];
  for (let next = ready.pop(); next; next = ready.pop()) {
    sorted.push(next.event);
    for (const id of citers.get(next.event.id) ?? []) setUnsorted(id, (unsortedAuthEvents.get(id) ?? 0) - 1);
  }
  return sorted;
}

/** Mainline ordering: first the events that rest on the oldest ancestor of the power levels `head`. */
export function sortByMainline(
  graph: AuthGraph,
  ids: readonly string[],
  head: RoomEvent | undefined,
): RoomEvent[] {
  const positions = new Map<string, number>();
  /** From `start` through the power levels that each cites, up to one whose position is known. */
  const climb = (start: string | undefined): { path: Set<string>; position: number } => {
    const path = new Set<string>();
    let id = start;
    while (id !== undefined && !positions.has(id) && !path.has(id)) {
      path.add(id);
      id = lookupIn(graph.authEvents(id)).get(POWER_LEVELS)?.id;
    }
    return { path, position: (id === undefined ? undefined : positions.get(id)) ?? Infinity };
  };
  for (const id of climb(head?.id).path) positions.set(id, positions.size);

  const ranked = ids.map((id) => {
    const { path, position } = climb(id);
    for (const step of path) positions.set(step, position);
    return { event: graph.event(id), rank: position };
  });
  return ranked.sort(compareRanked).map(({ event }) => event);
}
