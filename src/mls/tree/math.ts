// RFC 9420, appendix C: nodes are numbered from the left, with the leaves at the even numbers.

const level = (node: number): number => 31 - Math.clz32(~node & (node + 1));
export const left = (node: number): number => node - (1 << (level(node) - 1));
export const right = (node: number): number => node + (1 << (level(node) - 1));
export const isLeaf = (node: number): boolean => node % 2 === 0;

export function parent(node: number): number {
  const height = level(node);
  return (node | (1 << height)) & ~(1 << (height + 1));
}

export function covers(node: number, leaf: number): boolean {
  return Math.abs(2 * leaf - node) < 2 ** level(node);
}

/** The child of `node` that is not above `leaf`. */
export const copathChild = (node: number, leaf: number): number =>
  2 * leaf < node ? right(node) : left(node);
