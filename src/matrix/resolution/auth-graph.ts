import { authIdsOf } from "../auth/selection.js";
import type { RoomEvent } from "../event.js";
import type { RoomVersion } from "../versions.js";
import { Vertex } from "./vertex.js";

/** Work that pauses to ask for events by ID, so that one algorithm serves both a map and a database. */
export type Loading<Result> = Generator<readonly string[], Result, Iterable<RoomEvent>>;

/** The part of a room's auth graph that one resolution has loaded: some events, with their whole auth chains. */
export class AuthGraph {
  private readonly vertices = new Map<string, Vertex>();
  /** The vertices made since the last request for events. */
  private fresh: Vertex[] = [];

  constructor(readonly version: RoomVersion) {}

  /** The vertices of these events. Their auth chains are asked for one generation at a time. */
  *load(roots: readonly RoomEvent[]): Loading<Vertex[]> {
    const loaded = roots.map((event) => this.add(event));
    while (this.fresh.length > 0) {
      const wanted = this.fresh.filter((vertex) => !vertex.isLoaded);
      this.fresh = [];
      for (const event of yield wanted.map(({ id }) => id)) this.add(event);
      for (const vertex of wanted) vertex.require();
    }
    return loaded;
  }

  private add(event: RoomEvent): Vertex {
    const vertex = this.vertexOf(event.id);
    if (!vertex.isLoaded) vertex.fill(event, authIdsOf(this.version, event.pdu).map(this.vertexOf));
    return vertex;
  }

  private readonly vertexOf = (id: string): Vertex => {
    let vertex = this.vertices.get(id);
    if (!vertex) {
      vertex = new Vertex(id, this.vertices.size);
      this.vertices.set(id, vertex);
      this.fresh.push(vertex);
    }
    return vertex;
  };
}
