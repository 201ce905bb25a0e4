import type { RoomEvent } from "../event.js";
import { RoomState, type StateChange } from "../state/room-state.js";
import { keyOf } from "../state/tree.js";
import type { RoomVersion } from "../versions.js";
import { AuthGraph } from "./auth-graph.js";
import { Column } from "./column.js";
import { NO_PLACE, type Place } from "./places.js";
import { readingAhead } from "./read-ahead.js";
import type { Vertex } from "./vertex-set.js";

/** Two rivals, and the event that both replace. */
const USUAL_EVENTS_IN_A_PLACE = 3;
const USUAL_OTHER_EVENTS = 12;

/** Where some states differ, found by comparing each with the first. */
export class Conflicts {
  /** It starts with the conflicted events, and its places with the conflicted ones. */
  readonly graph: AuthGraph;
  /** For each state, its events in the places where the states differ. */
  readonly sides: Vertex[][];
  readonly first: RoomState;
  /** By conflicted place, what the first state has there. */
  private readonly inFirst: Column;
  private readonly lastPlace: Place;

  constructor(version: RoomVersion, [first = RoomState.empty, ...others]: Iterable<RoomState>) {
    const differences = others.map((other) => first.changesTo(other));
    const most = differences.reduce((most, { length }) => Math.max(most, length), 0);
    this.graph = new AuthGraph(version, USUAL_EVENTS_IN_A_PLACE * most + USUAL_OTHER_EVENTS);
    this.first = first;
    this.inFirst = new Column(most + 1);

    const added = differences.map((changes) => this.add(changes));
    this.lastPlace = this.graph.places.last;
    const firstSide = [...this.graph.setOf(added.map(({ replaced }) => replaced)).members];
    const otherSides = added.map(({ own, replaced }) => {
      const gone = this.graph.setOf([replaced]);
      return own.concat(firstSide.filter((vertex) => !gone.has(vertex)));
    });
    this.sides = [firstSide, ...otherSides];
  }

  /** Adds one state's `own` events to the graph, and those of the first state that they have `replaced`. */
  private add(changes: readonly StateChange[]): { own: Vertex[]; replaced: Vertex[] } {
    const { graph } = this;
    const own: Vertex[] = [];
    const replaced: Vertex[] = [];
    readingAhead(changes, [({ before }) => before, ({ after }) => after], (change) => {
      const place = graph.places.add(change.type, change.stateKey);
      if (change.after) own.push(graph.add(change.after, place));
      if (!change.before) return;
      this.inFirst.set(place, graph.add(change.before, place));
      replaced.push(this.inFirst.get(place));
    });
    return { own, replaced };
  }

  private has(place: Place): boolean {
    return place !== NO_PLACE && place <= this.lastPlace;
  }

  /** The event that every state has in this place, if they agree. */
  unconflicted(place: Place, type: string, stateKey = ""): RoomEvent | undefined {
    return this.has(place) ? undefined : this.first.get(type, stateKey);
  }

  isUnconflicted(vertex: Vertex): boolean {
    if (this.has(this.graph.placeOf(vertex))) return false;
    const event = this.graph.require(vertex);
    return this.first.get(event.pdu.type, keyOf(event))?.id === event.id;
  }

  /** The unconflicted state, which has the last word, and the `winners` in all other places. */
  settle(winners: Column): RoomState {
    const { graph } = this;
    let state = this.first;
    for (let place = NO_PLACE + 1; place <= graph.places.last; place++) {
      const [old, winner] = [this.inFirst.get(place), winners.get(place)];
      if (winner === old) continue;
      const event = graph.require(winner || old);
      if (!winner) state = state.without(event.pdu.type, keyOf(event));
      else if (!this.unconflicted(place, event.pdu.type, keyOf(event))) state = state.with(event);
    }
    return state;
  }
}
