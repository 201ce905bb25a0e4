import { authIdsOf } from "../auth/selection.js";
import { MatrixError } from "../errors.js";
import type { RoomEvent } from "../event.js";
import { addTo } from "../lists.js";
import type { RoomVersion } from "../versions.js";
import type { Vertex } from "./vertex.js";

/** Work that pauses to ask for events by ID, so that one algorithm serves both a map and a database. */
export type Loading<Result> = Generator<readonly string[], Result, Iterable<RoomEvent>>;

function connect(citer: Vertex, cited: Vertex): void {
  citer.auth.push(cited);
  cited.citers.push(citer);
}

/** The part of a room's auth graph that one resolution has loaded: some events, with their whole auth chains. */
export class AuthGraph {
  private readonly vertices = new Map<string, Vertex>();

  constructor(readonly version: RoomVersion) {}

  /** The vertices of these events. Their auth chains are asked for one generation at a time. */
  *load(roots: readonly RoomEvent[]): Loading<Vertex[]> {
    let unlinked: Vertex[] = [];
    const add = (event: RoomEvent): Vertex => {
      let vertex = this.vertices.get(event.id);
      if (!vertex) {
        vertex = { id: event.id, pdu: event.pdu, event, index: this.vertices.size, auth: [], citers: [] };
        this.vertices.set(event.id, vertex);
        unlinked.push(vertex);
      }
      return vertex;
    };
    const loaded = roots.map(add);
    while (unlinked.length > 0) {
      const wanted = this.link(unlinked);
      unlinked = [];
      for (const event of yield [...wanted.keys()]) add(event);
      for (const [id, citers] of wanted) {
        const cited = this.vertices.get(id);
        if (!cited)
          throw new MatrixError(
            "invalid_room",
            `state resolution needs the auth event ${id}, which is absent`,
          );
        for (const citer of citers) connect(citer, cited);
      }
    }
    return loaded;
  }

  /** Links to the auth events that are loaded. Returns the others, each with the vertices that cite it. */
  private link(vertices: readonly Vertex[]): Map<string, Vertex[]> {
    const wanted = new Map<string, Vertex[]>();
    for (const vertex of vertices) {
      for (const id of authIdsOf(this.version, vertex.pdu)) {
        const cited = this.vertices.get(id);
        if (cited) connect(vertex, cited);
        else addTo(wanted, id, vertex);
      }
    }
    return wanted;
  }
}
