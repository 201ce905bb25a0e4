import { authorizeInState } from "../auth/rules.js";
import type { RoomEvent, StateLookup } from "../event.js";
import type { AuthGraph } from "./auth-graph.js";
import { Column } from "./column.js";
import type { Conflicts } from "./conflicts.js";
import type { Place } from "./places.js";
import { readingAhead } from "./read-ahead.js";
import { NO_VERTEX, type Vertex } from "./vertex-set.js";

/** The iterative auth checks, and the state that they have reached. */
export class Replay implements StateLookup {
  /** By place, the last event that passed. */
  readonly winners: Column;
  private readonly graph: AuthGraph;
  /** The event being checked. */
  private current = NO_VERTEX;

  constructor(private readonly conflicts: Conflicts) {
    this.graph = conflicts.graph;
    this.winners = new Column(this.graph.places.last + 1);
  }

  run(vertices: Int32Array): void {
    const { graph, winners } = this;
    const itself = (vertex: Vertex): RoomEvent => graph.require(vertex);
    const rival = (vertex: Vertex): RoomEvent | undefined => graph.event(winners.get(graph.placeOf(vertex)));
    readingAhead(vertices, [itself, rival], (vertex) => {
      this.current = vertex;
      if (!authorizeInState(graph.version, itself(vertex).pdu, this))
        winners.set(graph.placeOf(vertex), vertex);
    });
    this.current = NO_VERTEX;
  }

  /** Resolution 2 starts from the unconflicted state, and 2.1 from nothing. An event's auth events fill any gap. */
  get(type: string, stateKey = ""): RoomEvent | undefined {
    const { graph, conflicts } = this;
    const place = this.placeOf(type, stateKey);
    return (
      graph.event(this.winners.get(place)) ??
      (graph.version.stateResolution === "2" ? conflicts.unconflicted(place, type, stateKey) : undefined) ??
      graph.event(graph.citedIn(this.current, place))
    );
  }

  /** A member event asks about its own place, whose number is at hand. */
  private placeOf(type: string, stateKey: string): Place {
    const { graph, current } = this;
    const own = graph.event(current)?.pdu;
    return own?.state_key === stateKey && own.type === type
      ? graph.placeOf(current)
      : graph.places.find(type, stateKey);
  }
}
