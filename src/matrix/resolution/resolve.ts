import { POWER_LEVELS, type RoomEvent } from "../event.js";
import type { RoomState } from "../state/room-state.js";
import type { RoomVersion } from "../versions.js";
import { AuthIndex } from "./auth-index.js";
import { Conflicts } from "./conflicts.js";
import { fullSetByIndex, fullSetByWalking } from "./full-set.js";
import type { Loading } from "./loading.js";
import { powerEventsOf, sortByMainline, sortByPower } from "./ordering.js";
import { Replay } from "./replay.js";

/** State resolution 2 or 2.1. No rejected event takes part: a state never holds one, nor one that cites one. */
export function* resolution(
  version: RoomVersion,
  states: readonly RoomState[],
  index: AuthIndex,
): Loading<RoomState> {
  const distinct = new Set(states);
  if (distinct.size === 1 && states[0]) return states[0];
  const conflicts = new Conflicts(version, distinct);
  const { graph } = conflicts;
  const full = (yield* fullSetByWalking(conflicts)) ?? (yield* fullSetByIndex(conflicts, index));

  const replay = new Replay(conflicts);
  const powerEvents = powerEventsOf(graph, full);
  replay.run(sortByPower(graph, powerEvents));

  const others = full.filter((vertex) => !powerEvents.has(vertex));
  replay.run(yield* sortByMainline(graph, index, others, replay.get(POWER_LEVELS)));
  return conflicts.settle(replay.winners);
}

/** Resolves states whose auth chains are at hand. Throws a `MatrixError` if `findEvent` lacks one of those events. */
export function resolveState(
  version: RoomVersion,
  states: readonly RoomState[],
  findEvent: (id: string) => RoomEvent | undefined,
): RoomState {
  const work = resolution(version, states, new AuthIndex(version));
  let step = work.next();
  while (!step.done)
    step = work.next(step.value.map((id) => findEvent(id)).filter((event) => event !== undefined));
  return step.value;
}
