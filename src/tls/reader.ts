import { DecodeError, plural } from "./errors.js";

/** Told of each element of a vector before it is read, so that it can throw to end a decoding that grows too large. */
export type Meter = (
  item: { readonly shape: { readonly kind: string } },
  index: number,
  reader: Reader,
) => void;

/** A cursor over bytes. It never reads past `end`, which a vector narrows to its own contents. */
export class Reader {
  offset = 0;
  end: number;
  /** @internal Numbers, lengths and byte strings so far, by which a meter can judge the memory that decoding has taken. */
  fieldsRead = 0;
  readonly bytes: Uint8Array;
  // Kept, because reading them from the array for every view is slow.
  private readonly buffer: ArrayBufferLike;
  private readonly base: number;

  constructor(
    bytes: Uint8Array,
    public meter?: Meter,
  ) {
    this.bytes = bytes;
    this.buffer = bytes.buffer;
    this.base = bytes.byteOffset;
    this.end = bytes.length;
  }

  /** Steps over `count` bytes, and gives the offset of the first. */
  skip(count: number): number {
    const start = this.offset;
    if (count > this.end - start) {
      const holder = this.end === this.bytes.length ? "input" : "enclosing vector";
      throw new DecodeError(
        `needs ${plural(count, "byte")}, but the ${holder} has ${this.end - start} left`,
        start,
      );
    }
    this.offset = start + count;
    this.fieldsRead++;
    return start;
  }

  uint8(): number {
    return this.bytes[this.skip(1)] ?? 0;
  }

  uint16(): number {
    const at = this.skip(2);
    return ((this.bytes[at] ?? 0) << 8) | (this.bytes[at + 1] ?? 0);
  }

  uint32(): number {
    const at = this.skip(4);
    const { bytes } = this;
    const low = ((bytes[at + 1] ?? 0) << 16) | ((bytes[at + 2] ?? 0) << 8) | (bytes[at + 3] ?? 0);
    return (((bytes[at] ?? 0) << 24) | low) >>> 0;
  }

  /** The variable-length integer of RFC 9420, section 2.1.2. */
  varint(): number {
    const start = this.offset;
    const first = this.uint8();
    if (first < 0x40) return first;
    if (first >= 0xc0) throw new DecodeError("a length may not start with the bits 11", start);
    this.offset = start;
    const short = first < 0x80;
    const value = short ? this.uint16() & 0x3fff : this.uint32() & 0x3fffffff;
    if (value < (short ? 0x40 : 0x4000)) {
      throw new DecodeError(`the length ${value} is not in its shortest form`, start);
    }
    return value;
  }

  /** A `<V>` length, checked against what is there before anything is allocated for it. */
  length(): number {
    const start = this.offset;
    const length = this.varint();
    const left = this.end - this.offset;
    if (length > left)
      throw new DecodeError(`the length claims ${plural(length, "byte")}, with only ${left} left`, start);
    return length;
  }

  /** The next `count` bytes, as a view of the input. */
  take(count: number): Uint8Array {
    return new Uint8Array(this.buffer, this.base + this.skip(count), count);
  }

  /** A presence byte or a bool. */
  flag(what: string): boolean {
    const value = this.uint8();
    if (value > 1) throw new DecodeError(`${what} is 0 or 1, not ${value}`, this.offset - 1);
    return value === 1;
  }

  expectEnd(): void {
    if (this.offset < this.end) {
      throw new DecodeError(`${plural(this.end - this.offset, "byte")} left over after the end`, this.offset);
    }
  }
}
