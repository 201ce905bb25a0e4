/** The value that a map holds for a key, made and stored if it has none. */
export function remember<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  const known = map.get(key);
  if (known !== undefined) return known;
  const value = make();
  map.set(key, value);
  return value;
}

/** Notes an item, and gives whether it is new. */
export function isFirstSight<Item>(seen: Set<Item>, item: Item): boolean {
  return seen.size < seen.add(item).size;
}

/** Items by key, each group in the order given. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) remember(groups, keyOf(item), () => []).push(item);
  return groups;
}
