/** A binary heap of numbers other than 0, which gives up its least first. */
export class Heap {
  private readonly items: number[] = [];

  constructor(private readonly compare: (a: number, b: number) => number) {}

  push(item: number): void {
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

  pop(): number | undefined {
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
