import type { Codec, Fields } from "./codec.js";
import { DecodeError, formatPath, plural, type Path } from "./errors.js";
import { Reader } from "./reader.js";
import { armOf } from "./struct.js";

/** What the bytes from `offset` on mean. */
export interface Annotation {
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly path: string;
  readonly meaning: string;
}

class Annotator {
  readonly annotations: Annotation[] = [];

  constructor(private readonly reader: Reader) {}

  private note<A>(path: Path, read: () => A, meaning: (value: A) => string): A {
    const { offset } = this.reader;
    const value = read();
    const bytes = this.reader.bytes.subarray(offset, this.reader.offset);
    if (bytes.length > 0)
      this.annotations.push({ offset, bytes, path: formatPath(path), meaning: meaning(value) });
    return value;
  }

  private length(path: Path): number {
    return this.note(
      path,
      () => this.reader.length(),
      (length) => `length: ${plural(length, "byte")}`,
    );
  }

  private fields(fields: Fields, path: Path): Map<string, unknown> {
    return new Map(Object.entries(fields).map(([key, codec]) => [key, this.visit(codec, [...path, key])]));
  }

  /** Gives the value of a scalar, which a `select` needs. */
  visit(codec: Codec<unknown>, path: Path): unknown {
    const { reader } = this;
    const { shape } = codec;
    const shown = (value: unknown): string => JSON.stringify(codec.toJson(value));
    if (shape.kind === "custom" && shape.walk)
      return shape.walk((name, field) => {
        const start = reader.offset;
        this.visit(field, [...path, name]);
        reader.offset = start;
        return field.read(reader);
      });
    switch (shape.kind) {
      case "struct":
        return this.fields(shape.fields, path);
      case "select":
        return this.fields(armOf(shape, this.fields(shape.fields, path).get(shape.selector)), path);
      case "optional": {
        const present = this.note(
          path,
          () => reader.flag("presence"),
          (flag) => (flag ? "present" : "absent"),
        );
        return present && this.visit(shape.item, path);
      }
      case "vector": {
        const length = this.length(path);
        const outerEnd = reader.end;
        reader.end = reader.offset + length;
        for (let at = 0, last = -1; reader.offset < reader.end && reader.offset > last; at++) {
          last = reader.offset;
          this.visit(shape.item, [...path, at]);
        }
        reader.end = outerEnd;
        return undefined;
      }
      case "opaque":
      case "text": {
        const start = reader.offset;
        this.length(path);
        const readAgain = (): unknown => {
          reader.offset = start;
          return codec.read(reader);
        };
        return this.note(path, readAgain, shown);
      }
      default:
        return this.note(path, () => codec.read(reader), shown);
    }
  }
}

/** Annotates each byte range. Of bytes that do not decode, it annotates as much as can be read. */
export function explain<A>(codec: Codec<A>, bytes: Uint8Array): Annotation[] {
  const annotator = new Annotator(new Reader(bytes));
  try {
    annotator.visit(codec, []);
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
  }
  return annotator.annotations;
}
