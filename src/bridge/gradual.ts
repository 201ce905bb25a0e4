// Signing an event for each user of a large room takes seconds, which a server must be able to break up.

/** Pure work that pauses now and then. Small work never does. */
export type Gradual<A> = Generator<void, A, void>;

const ITEMS_PER_PAUSE = 128;

export function* eachOf<Item>(items: Iterable<Item>, take: (item: Item) => void): Gradual<void> {
  let count = 0;
  for (const item of items) {
    if (++count % ITEMS_PER_PAUSE === 0) yield;
    take(item);
  }
}

export function* flatMapping<A, B>(items: Iterable<A>, convert: (item: A) => readonly B[]): Gradual<B[]> {
  const converted: B[] = [];
  yield* eachOf(items, (item) => converted.push(...convert(item)));
  return converted;
}

export function atOnce<A>(work: Gradual<A>): A {
  for (;;) {
    const next = work.next();
    if (next.done) return next.value;
  }
}
