/** A 32-bit integer for each index from 0. It lies outside the heap, so the garbage collector never copies it. */
export class Column {
  private values: Int32Array;

  /** It grows past `capacity` if it must. */
  constructor(capacity: number) {
    this.values = new Int32Array(capacity);
  }

  /** An index that was never set has 0. */
  get(index: number): number {
    return index < this.values.length ? (this.values[index] ?? 0) : 0;
  }

  set(index: number, value: number): void {
    if (index >= this.values.length) this.grow(2 * index + 1);
    this.values[index] = value;
  }

  /** Adds to the value at `index`, and gives the sum. */
  increase(index: number, by: number): number {
    const sum = this.get(index) + by;
    this.set(index, sum);
    return sum;
  }

  private grow(capacity: number): void {
    const larger = new Int32Array(capacity);
    larger.set(this.values);
    this.values = larger;
  }
}
