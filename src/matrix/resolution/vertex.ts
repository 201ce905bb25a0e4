import type { RoomEvent } from "../event.js";

/** An event in an `AuthGraph`. */
export interface Vertex extends RoomEvent {
  /** The event as it was given. */
  readonly event: RoomEvent;
  /** Its number in the graph, from 0. */
  readonly index: number;
  readonly auth: Vertex[];
  /** The loaded events that have it as an auth event. */
  readonly citers: Vertex[];
}

/** A set of one graph's vertices, as flags by index. A large `Set` costs several times as much for each member. */
export class VertexSet {
  readonly members: Vertex[] = [];
  private flags = new Uint8Array(64);

  constructor(vertices: readonly Vertex[]) {
    for (const vertex of vertices) this.add(vertex);
  }

  has({ index }: Vertex): boolean {
    return this.flags[index] === 1;
  }

  add(vertex: Vertex): void {
    if (this.has(vertex)) return;
    if (vertex.index >= this.flags.length) {
      const larger = new Uint8Array(vertex.index * 2);
      larger.set(this.flags);
      this.flags = larger;
    }
    this.flags[vertex.index] = 1;
    this.members.push(vertex);
  }
}

/** `roots`, and all that can be reached from them along `edges` without leaving `within`. */
export function reachable(roots: readonly Vertex[], edges: "auth" | "citers", within?: VertexSet): VertexSet {
  const reached = new VertexSet(roots);
  // The loop also visits what it adds.
  for (const vertex of reached.members)
    for (const next of vertex[edges]) if (!within || within.has(next)) reached.add(next);
  return reached;
}

/** These events and their auth chains. */
export function authChain(roots: readonly Vertex[]): VertexSet {
  return reachable(roots, "auth");
}
