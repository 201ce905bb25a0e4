// The full conflicted set: the conflicted events, the auth difference and, in resolution 2.1, the conflicted subgraph,
// which is the events on a path of auth events from one conflicted event to another. Like Synapse, we count a state's
// own events in its auth chain. So what the unconflicted state rests on is in every chain, and not in the difference.
import type { AuthIndex } from "./auth-index.js";
import { type Chain, type Cut, NO_SERIAL, type Serial } from "./chains.js";
import { Column } from "./column.js";
import type { Conflicts } from "./conflicts.js";
import type { Loading } from "./loading.js";
import type { VertexSet } from "./vertex-set.js";

/** Auth chains no deeper than this cost less to walk than to index. */
const WALKED_GENERATIONS = 4;

/** Gives `undefined` if the auth chains are deep, or the answer depends on the rest of the state. */
export function* fullSetByWalking(conflicts: Conflicts): Loading<VertexSet | undefined> {
  const { graph, sides } = conflicts;
  const { auth } = graph;
  if (!(yield* graph.loadChains(WALKED_GENERATIONS))) return undefined;
  const conflicted = graph.setOf(sides);
  const ancestors = auth.reachable(conflicted);
  const withSubgraph = graph.version.stateResolution === "2.1";
  const full = withSubgraph ? auth.reversed(ancestors).reachable(conflicted) : conflicted;

  const reachedBy = new Column(graph.bound);
  for (const side of sides)
    auth.reachable(graph.setOf([side])).forEach((vertex) => reachedBy.increase(vertex, 1));
  const uneven = ancestors.filter((vertex) => reachedBy.get(vertex) < sides.length);
  const common = auth.reachable(uneven.filter((vertex) => conflicts.isUnconflicted(vertex)));
  return uneven.members.every((vertex) => full.has(vertex) || common.has(vertex)) ? full : undefined;
}

/** The auth chains of the unconflicted events in the places of these chains. */
function* commonTo(conflicts: Conflicts, index: AuthIndex, chains: Iterable<Chain>): Loading<Cut> {
  const { places } = conflicts.graph;
  const events = [...chains].flatMap(
    ({ type, stateKey }) => conflicts.unconflicted(places.find(type, stateKey), type, stateKey) ?? [],
  );
  return index.chains.ancestors(yield* index.learn(events));
}

/** Reads only the set itself, its own auth events, and what the index has yet to learn. */
export function* fullSetByIndex(conflicts: Conflicts, index: AuthIndex): Loading<VertexSet> {
  const { graph } = conflicts;
  const { chains } = index;
  const sides: Serial[][] = [];
  for (const side of conflicts.sides) sides.push(yield* index.learn(side.map((one) => graph.require(one))));
  const full = new Set(sides.flat());
  const ancestors = chains.ancestors([...full]);
  if (graph.version.stateResolution === "2.1") {
    const descendants = chains.descendants([...full], ancestors);
    for (const [chain, top] of ancestors)
      for (const serial of chains.between(top, (descendants.get(chain) ?? Infinity) - 1)) full.add(serial);
  }

  // The unconflicted events in the same places usually account for every candidate, which spares the rest of the state.
  const reached = sides.map((side) => chains.ancestors(side));
  const nearby = yield* commonTo(conflicts, index, ancestors.keys());
  const candidates = [...ancestors].flatMap(([chain, top]) => {
    const inAll = reached.reduce((least, cut) => Math.min(least, cut.get(chain) ?? NO_SERIAL), top);
    const floor = Math.max(inAll, nearby.get(chain) ?? NO_SERIAL);
    return chains.between(top, floor).filter((serial) => !full.has(serial));
  });
  if (candidates.length > 0) {
    yield* index.learnState(conflicts.first);
    const common = yield* commonTo(conflicts, index, chains.descendants(candidates).keys());
    for (const serial of candidates)
      if (serial > (common.get(chains.chainOf(serial)) ?? NO_SERIAL)) full.add(serial);
  }
  return yield* graph.loadWithAuthEvents([...full].map((serial) => index.idOf(serial)));
}
