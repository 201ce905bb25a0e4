import { Column } from "./column.js";
import { NO_VERTEX, type Vertex, VertexSet } from "./vertex-set.js";

/** For each vertex, those that it leads to, as a run in one long list. */
export class Edges {
  private readonly starts: Column;
  private readonly ends: Column;
  private readonly targets: Column;
  private reserved = 0;

  /** The counts are only what to expect. */
  constructor(vertices: number, edges: number) {
    this.starts = new Column(vertices);
    this.ends = new Column(vertices);
    this.targets = new Column(edges);
  }

  /** Makes room for all the edges of a vertex, before the first is added. */
  reserve(from: Vertex, count: number): void {
    this.starts.set(from, this.reserved);
    this.ends.set(from, this.reserved);
    this.reserved += count;
  }

  add(from: Vertex, to: Vertex): void {
    this.targets.set(this.ends.increase(from, 1) - 1, to);
  }

  forEach(from: Vertex, visit: (to: Vertex, from: Vertex) => void): void {
    for (let at = this.starts.get(from), end = this.ends.get(from); at < end; at++)
      visit(this.targets.get(at), from);
  }

  /** The first vertex that `from` leads to and that has this value in `column`. */
  find(from: Vertex, column: Column, value: number): Vertex {
    for (let at = this.starts.get(from), end = this.ends.get(from); at < end; at++)
      if (column.get(this.targets.get(at)) === value) return this.targets.get(at);
    return NO_VERTEX;
  }

  /** For each vertex, how many edges lead to it from `sources`. */
  countArrivals(sources: VertexSet): Column {
    const arrivals = new Column(sources.bound);
    const count = (to: Vertex): void => void arrivals.increase(to, 1);
    sources.forEach((vertex) => this.forEach(vertex, count));
    return arrivals;
  }

  /** The edges among these vertices, turned round. */
  reversed(within: VertexSet): Edges {
    const arrivals = this.countArrivals(within);
    const reversed = new Edges(within.bound, this.reserved);
    within.forEach((vertex) => reversed.reserve(vertex, arrivals.get(vertex)));
    const turn = (to: Vertex, from: Vertex): void => {
      if (within.has(to)) reversed.add(to, from);
    };
    within.forEach((vertex) => this.forEach(vertex, turn));
    return reversed;
  }

  /** `roots`, and all that can be reached from them without leaving `within`. */
  reachable(roots: VertexSet, within?: VertexSet): VertexSet {
    const reached = new VertexSet(roots.bound);
    const reach = (vertex: Vertex): void => {
      if (!within || within.has(vertex)) reached.add(vertex);
    };
    roots.forEach(reach);
    reached.forEach((vertex) => this.forEach(vertex, reach));
    return reached;
  }
}
