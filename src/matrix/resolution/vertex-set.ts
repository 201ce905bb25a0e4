/** An event's number in one `AuthGraph`, from 1. */
export type Vertex = number;

export const NO_VERTEX: Vertex = 0;

/** A set of vertices, in the order of their arrival. */
export class VertexSet {
  private count = 0;
  private readonly flags: Uint8Array;
  private readonly list: Int32Array;

  /** Every member must be below `bound`. */
  constructor(readonly bound: number) {
    this.flags = new Uint8Array(bound);
    this.list = new Int32Array(bound);
  }

  get size(): number {
    return this.count;
  }

  /** The members so far. Not a copy. */
  get members(): Int32Array {
    return this.list.subarray(0, this.count);
  }

  has(vertex: Vertex): boolean {
    return this.flags[vertex] === 1;
  }

  add(vertex: Vertex): void {
    if (this.has(vertex)) return;
    this.flags[vertex] = 1;
    this.list[this.count++] = vertex;
  }

  /** Also visits what is added meanwhile. */
  forEach(visit: (vertex: Vertex) => void): void {
    for (let at = 0; at < this.count; at++) visit(this.list[at] ?? NO_VERTEX);
  }

  filter(keep: (vertex: Vertex) => boolean): VertexSet {
    const kept = new VertexSet(this.bound);
    this.forEach((vertex) => {
      if (keep(vertex)) kept.add(vertex);
    });
    return kept;
  }
}
