import { MatrixError } from "../errors.js";
import type { Pdu, RoomEvent } from "../event.js";

const NONE: readonly Vertex[] = [];

/** An event in an `AuthGraph`. It is made when first cited, and filled when the event has been loaded. */
export class Vertex implements RoomEvent {
  auth = NONE;
  private citedBy: Vertex[] | undefined;
  private event: RoomEvent | undefined;

  constructor(
    readonly id: string,
    /** Its number in the graph, from 0. */
    readonly index: number,
  ) {}

  fill(event: RoomEvent, auth: readonly Vertex[]): void {
    this.event = event;
    this.auth = auth;
    for (const cited of auth) {
      if (cited.citedBy) cited.citedBy.push(this);
      else cited.citedBy = [this];
    }
  }

  get isLoaded(): boolean {
    return this.event !== undefined;
  }

  /** The event as it was given. */
  require(): RoomEvent {
    if (this.event) return this.event;
    throw new MatrixError(
      "invalid_room",
      `state resolution needs the auth event ${this.id}, which is absent`,
    );
  }

  get pdu(): Pdu {
    return this.require().pdu;
  }

  /** The loaded events that have it as an auth event. */
  get citers(): readonly Vertex[] {
    return this.citedBy ?? NONE;
  }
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
    for (const next of edges === "auth" ? vertex.auth : vertex.citers)
      if (!within || within.has(next)) reached.add(next);
  return reached;
}

/** These events and their auth chains. */
export function authChain(roots: readonly Vertex[]): VertexSet {
  return reachable(roots, "auth");
}
