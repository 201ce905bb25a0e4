import type { Scene } from "./scene.js";
import { commitsIn } from "./witness.js";

/** The first answer that is one. */
export function firstOf<Item, Answer>(
  items: Iterable<Item>,
  answer: (item: Item) => Answer | undefined,
): Answer | undefined {
  for (const item of items) {
    const found = answer(item);
    if (found !== undefined) return found;
  }
  return undefined;
}

export function someOf<Item>(items: Iterable<Item>, test: (item: Item) => boolean): boolean {
  return firstOf(items, (item) => test(item) || undefined) ?? false;
}

const MOST_COMPARED = 4;

/** The shortest of the first few answers. */
export function shortestOf<Item>(
  items: Iterable<Item>,
  answer: (item: Item) => Scene | undefined,
): Scene | undefined {
  const found: Scene[] = [];
  for (const item of items) {
    const scene = answer(item);
    if (scene && (found.push(scene) === MOST_COMPARED || scene.steps.length <= 1)) break;
  }
  return found.sort((a, b) => commitsIn(a) - commitsIn(b))[0];
}
