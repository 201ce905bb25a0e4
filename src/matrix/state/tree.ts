import type { RoomEvent } from "../event.js";

/**
 * A persistent AVL tree of state events, ordered by type and state key. Its depth is logarithmic whatever the keys
 * are, which a hash trie cannot promise when remote users choose them.
 */
export type Tree = Node | undefined;

interface Node {
  readonly event: RoomEvent;
  readonly left: Tree;
  readonly right: Tree;
  readonly height: number;
}

const heightOf = (tree: Tree): number => tree?.height ?? 0;

export function keyOf({ pdu }: RoomEvent): string {
  return pdu.state_key ?? "";
}

function compare(type: string, stateKey: string, event: RoomEvent): number {
  if (type !== event.pdu.type) return type < event.pdu.type ? -1 : 1;
  const other = keyOf(event);
  return stateKey === other ? 0 : stateKey < other ? -1 : 1;
}

function node(left: Tree, event: RoomEvent, right: Tree): Node {
  return { event, left, right, height: Math.max(heightOf(left), heightOf(right)) + 1 };
}

/** Joins subtrees whose heights differ by two at most. */
function balanced(left: Tree, event: RoomEvent, right: Tree): Node {
  if (left && left.height > heightOf(right) + 1) {
    const inner = left.right;
    return inner && inner.height > heightOf(left.left)
      ? node(node(left.left, left.event, inner.left), inner.event, node(inner.right, event, right))
      : node(left.left, left.event, node(inner, event, right));
  }
  if (right && right.height > heightOf(left) + 1) {
    const inner = right.left;
    return inner && inner.height > heightOf(right.right)
      ? node(node(left, event, inner.left), inner.event, node(inner.right, right.event, right.right))
      : node(node(left, event, inner), right.event, right.right);
  }
  return node(left, event, right);
}

export function find(tree: Tree, type: string, stateKey: string): RoomEvent | undefined {
  for (let at = tree; at;) {
    const order = compare(type, stateKey, at.event);
    if (order === 0) return at.event;
    at = order < 0 ? at.left : at.right;
  }
  return undefined;
}

export function insert(tree: Tree, event: RoomEvent): Node {
  if (!tree) return node(undefined, event, undefined);
  const order = compare(event.pdu.type, keyOf(event), tree.event);
  if (order === 0) return node(tree.left, event, tree.right);
  return order < 0
    ? balanced(insert(tree.left, event), tree.event, tree.right)
    : balanced(tree.left, tree.event, insert(tree.right, event));
}

export function remove(tree: Tree, type: string, stateKey: string): Tree {
  if (!tree) return undefined;
  const order = compare(type, stateKey, tree.event);
  if (order < 0) return balanced(remove(tree.left, type, stateKey), tree.event, tree.right);
  if (order > 0) return balanced(tree.left, tree.event, remove(tree.right, type, stateKey));
  if (!tree.right) return tree.left;
  let next = tree.right;
  while (next.left) next = next.left;
  return balanced(tree.left, next.event, remove(tree.right, next.event.pdu.type, keyOf(next.event)));
}

/** Adds the tree's events to `found` in order: all of them, or those of one type. */
export function collect(tree: Tree, found: RoomEvent[], type?: string): RoomEvent[] {
  if (!tree) return found;
  const own = tree.event.pdu.type;
  const wanted = type ?? own;
  if (wanted <= own) collect(tree.left, found, type);
  if (wanted === own) found.push(tree.event);
  if (wanted >= own) collect(tree.right, found, type);
  return found;
}

/** What an in-order walk has yet to visit, next last. */
type Remainder = Node[];

/** Replaces the next subtree with its parts. */
function open(remainder: Remainder, { left, event, right }: Node): void {
  remainder.pop();
  if (right) remainder.push(right);
  remainder.push(node(undefined, event, undefined));
  if (left) remainder.push(left);
}

/** Reports each key whose event ID differs. Subtrees that the two share are skipped whole. */
export function difference(
  from: Tree,
  to: Tree,
  report: (either: RoomEvent, before: RoomEvent | undefined, after: RoomEvent | undefined) => void,
): void {
  const olds: Remainder = from ? [from] : [];
  const news: Remainder = to ? [to] : [];
  while (olds.length > 0 || news.length > 0) {
    const before = olds.at(-1);
    const after = news.at(-1);
    if (before !== after && before && before.height > 1 && before.height >= heightOf(after))
      open(olds, before);
    else if (before !== after && after && after.height > 1) open(news, after);
    else {
      const order = !after
        ? -1
        : !before
          ? 1
          : compare(before.event.pdu.type, keyOf(before.event), after.event);
      const removed = order <= 0 ? olds.pop()?.event : undefined;
      const added = order >= 0 ? news.pop()?.event : undefined;
      const either = removed ?? added;
      if (either && removed?.id !== added?.id) report(either, removed, added);
    }
  }
}
