/** A binary heap that gives up its least item first. */
export class Heap<Item extends object> {
  private readonly items: Item[] = [];

  constructor(private readonly compare: (a: Item, b: Item) => number) {}

  push(item: Item): void {
    let at = this.items.length;
    while (at > 0) {
      const above = (at - 1) >> 1;
      const parent = this.items[above];
      if (!parent || this.compare(parent, item) <= 0) break;
      this.items[at] = parent;
      at = above;
    }
    this.items[at] = item;
  }

  pop(): Item | undefined {
    const least = this.items[0];
    const sinking = this.items.pop();
    if (!sinking || this.items.length === 0) return least;
    let at = 0;
    for (;;) {
      const left = this.items[2 * at + 1];
      const right = this.items[2 * at + 2];
      const goesRight = left && right && this.compare(right, left) < 0;
      const child = goesRight ? right : left;
      if (!child || this.compare(sinking, child) <= 0) break;
      this.items[at] = child;
      at = 2 * at + (goesRight ? 2 : 1);
    }
    this.items[at] = sinking;
    return least;
  }
}
