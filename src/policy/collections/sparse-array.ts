import type { Batch } from "./batch.js";

const BITS = 5;
const WIDTH = 1 << BITS;
const MASK = WIDTH - 1;

/** The lowest level uses `values`, and the others `children`. */
interface Node<V> {
  weight: number;
  readonly children: (Node<V> | undefined)[];
  readonly values: (V | undefined)[];
  /** The batch that made it, which alone may change it. */
  readonly owner: Batch | undefined;
}

const NONE: never[] = [];
const EMPTY: Node<never> = { weight: 0, children: NONE, values: NONE, owner: undefined };

type Weigh<V> = (value: V) => number;
const one = (): number => 1;

function groups<A>(items: readonly A[]): A[][] {
  return Array.from({ length: Math.ceil(items.length / WIDTH) }, (_, at) =>
    items.slice(at * WIDTH, (at + 1) * WIDTH),
  );
}

/**
 * A persistent array over uint32 indexes: a change copies one path of a 32-way tree. Each value has a
 * positive weight, 1 unless told otherwise, and the tree keeps their running totals.
 */
export class SparseArray<V> {
  private constructor(
    private readonly root: Node<V>,
    private readonly shift: number,
    private readonly weigh: Weigh<V>,
  ) {}

  static of<V>(items: readonly V[], weigh: Weigh<V> = one): SparseArray<V> {
    let level = groups(items).map((values): Node<V> => {
      const weight = values.reduce((sum, value) => sum + weigh(value), 0);
      return { weight, children: NONE, values, owner: undefined };
    });
    let shift = 0;
    for (; level.length > 1; shift += BITS) {
      level = groups(level).map((children) => {
        const weight = children.reduce((sum, child) => sum + child.weight, 0);
        return { weight, children, values: NONE, owner: undefined };
      });
    }
    return new SparseArray(level[0] ?? EMPTY, shift, weigh);
  }

  get weight(): number {
    return this.root.weight;
  }

  get(index: number): V | undefined {
    if (index >>> this.shift > MASK) return undefined;
    let node: Node<V> | undefined = this.root;
    for (let shift = this.shift; shift > 0; shift -= BITS) {
      node = node.children[(index >>> shift) & MASK];
      if (node === undefined) return undefined;
    }
    return node.values[index & MASK];
  }

  /** `undefined` empties the place. */
  with(index: number, value: V | undefined, batch?: Batch): SparseArray<V> {
    let { root, shift } = this;
    for (; index >>> shift > MASK; shift += BITS)
      root = { weight: root.weight, children: [root], values: NONE, owner: batch };
    const gain = this.weightOf(value) - this.weightOf(this.get(index));
    root = put(root, shift, index, value, gain, batch) ?? EMPTY;
    return root === this.root && shift === this.shift ? this : new SparseArray(root, shift, this.weigh);
  }

  private weightOf(value: V | undefined): number {
    return value === undefined ? 0 : this.weigh(value);
  }

  /** The value that holds unit `position` of the total weight, and how far into that value the unit is. */
  locate(position: number): { readonly value: V; readonly offset: number } | undefined {
    if (position >= this.weight) return undefined;
    let node = this.root;
    let offset = position;
    for (let shift = this.shift; shift > 0; shift -= BITS) {
      for (const child of node.children) {
        if (child === undefined) continue;
        node = child;
        if (offset < child.weight) break;
        offset -= child.weight;
      }
    }
    for (const value of node.values) {
      const weight = this.weightOf(value);
      if (value !== undefined && offset < weight) return { value, offset };
      offset -= weight;
    }
    return undefined;
  }

  /** The total weight of the values before `index`, which is occupied. */
  weightBefore(index: number): number {
    let node = this.root;
    let total = 0;
    for (let shift = this.shift; shift > 0; shift -= BITS) {
      const branch = (index >>> shift) & MASK;
      for (let at = 0; at < branch; at++) total += node.children[at]?.weight ?? 0;
      node = node.children[branch] ?? EMPTY;
    }
    for (let at = 0; at < (index & MASK); at++) total += this.weightOf(node.values[at]);
    return total;
  }

  /** The lowest empty index, where every weight is 1. */
  firstGap(): number {
    let node = this.root;
    let index = 0;
    for (let shift = this.shift; shift > 0; shift -= BITS) {
      let branch = 0;
      while (node.children[branch]?.weight === 2 ** shift) branch++;
      index += branch * 2 ** shift;
      node = node.children[branch] ?? EMPTY;
    }
    let at = 0;
    while (node.values[at] !== undefined) at++;
    return index + at;
  }

  /** The values in order, in runs of neighbours. Versions share a run's array until one of its values changes. */
  runs(): (readonly (V | undefined)[])[] {
    const runs: (V | undefined)[][] = [];
    const visit = (node: Node<V> | undefined): void => {
      if (node?.values.length) runs.push(node.values);
      else node?.children.forEach(visit);
    };
    visit(this.root);
    return runs;
  }

  /** Maps the occupied places, in order. */
  map<A>(each: (value: V, index: number) => A): A[] {
    const results: A[] = [];
    const visit = (node: Node<V>, shift: number, base: number): void => {
      node.values.forEach((value, at) => value !== undefined && results.push(each(value, base + at)));
      node.children.forEach((child, at) => child && visit(child, shift - BITS, base + at * 2 ** shift));
    };
    visit(this.root, this.shift, 0);
    return results;
  }
}

function copyOf<V>({ weight, children, values }: Node<V>, isLowest: boolean, owner?: Batch): Node<V> {
  return isLowest
    ? { weight, children: NONE, values: values.slice(), owner }
    : { weight, children: children.slice(), values: NONE, owner };
}

function put<V>(
  node: Node<V>,
  shift: number,
  index: number,
  value: V | undefined,
  gain: number,
  batch: Batch | undefined,
): Node<V> | undefined {
  if (node.weight + gain === 0) return undefined;
  const next = batch !== undefined && node.owner === batch ? node : copyOf(node, shift === 0, batch);
  const at = (index >>> shift) & MASK;
  next.weight += gain;
  if (shift === 0) next.values[at] = value;
  else next.children[at] = put(node.children[at] ?? EMPTY, shift - BITS, index, value, gain, batch);
  return next;
}
