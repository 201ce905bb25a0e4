import { InputError } from "./errors.js";

/** How many bytes the `<V>` length of `length` takes. */
export function varintSize(length: number): 1 | 2 | 4 {
  if (length >= 2 ** 30) throw new InputError(`${length} bytes are more than a vector can hold`);
  return length < 0x40 ? 1 : length < 0x4000 ? 2 : 4;
}

/** A growing buffer. With the exact capacity given, it allocates once and never copies. */
export class Writer {
  private buffer: Uint8Array;
  private offset = 0;

  constructor(capacity = 64) {
    this.buffer = new Uint8Array(capacity);
  }

  private claim(count: number): number {
    const start = this.offset;
    this.offset += count;
    if (this.offset > this.buffer.length) {
      const larger = new Uint8Array(Math.max(this.offset, 2 * this.buffer.length));
      larger.set(this.buffer);
      this.buffer = larger;
    }
    return start;
  }

  private put(at: number, size: number, value: number): void {
    for (let byte = 0; byte < size; byte++) this.buffer[at + byte] = value >>> (8 * (size - 1 - byte));
  }

  private putVarint(at: number, size: number, value: number): void {
    this.put(at, size, size === 1 ? value : size === 2 ? value | 0x4000 : value | 0x80000000);
  }

  uint(size: 1 | 2 | 4, value: number): void {
    this.put(this.claim(size), size, value);
  }

  varint(value: number): void {
    const size = varintSize(value);
    this.putVarint(this.claim(size), size, value);
  }

  raw(bytes: Uint8Array): void {
    const at = this.claim(bytes.length);
    this.buffer.set(bytes, at);
  }

  /** Puts a `<V>` length before whatever `contents` writes. */
  vector(contents: () => void): void {
    const start = this.claim(1);
    contents();
    const length = this.offset - start - 1;
    const size = varintSize(length);
    if (size > 1) {
      this.claim(size - 1);
      this.buffer.copyWithin(start + size, start + 1, start + 1 + length);
    }
    this.putVarint(start, size, length);
  }

  finish(): Uint8Array {
    return this.offset === this.buffer.length ? this.buffer : this.buffer.slice(0, this.offset);
  }
}
