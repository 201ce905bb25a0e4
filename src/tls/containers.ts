import { defineCodec, type Codec } from "./codec.js";
import { DecodeError, InputError, located } from "./errors.js";
import { mismatch, parseList } from "./json.js";
import type { Meter } from "./reader.js";

/** `optional<T>`: a presence byte, then the value. Absent is `null`. */
export function optional<A>(item: Codec<A>): Codec<A | null> {
  return defineCodec<A | null>({
    name: `optional<${item.name}>`,
    shape: { kind: "optional", item },
    read: (reader) => (reader.flag("a presence byte") ? item.read(reader) : null),
    write(writer, value) {
      writer.uint(1, value === null ? 0 : 1);
      if (value !== null) item.write(writer, value);
    },
    fromJson: (input) => (input === null ? null : item.fromJson(input)),
    toJson: (value) => (value === null ? null : item.toJson(value)),
  });
}

/** No more places than this are made for elements that are still to be read. */
const MOST_RESERVED = 1024;

/** The bytes that every value takes, for a number or a registry's name. */
function widthOf({ shape }: Codec<unknown>): number | undefined {
  if (shape.kind === "enum") return shape.unnamed && widthOf(shape.unnamed);
  return shape.kind === "uint" ? shape.bits / 8 : undefined;
}

/** `T x<V>` */
export function vector<A>(item: Codec<A>): Codec<readonly A[]> {
  return meteredVector(item, undefined);
}

/** A vector that `usualMeter` bounds, unless the reader has a meter of its own. */
export function meteredVector<A>(item: Codec<A>, usualMeter: Meter | undefined): Codec<readonly A[]> {
  const width = widthOf(item);
  return defineCodec<readonly A[]>({
    name: `${item.name}<V>`,
    shape: { kind: "vector", item },
    read(reader) {
      const length = reader.length();
      const outerEnd = reader.end;
      const meter = reader.meter ?? usualMeter;
      // An array that grows keeps spare places, which for a short list are most of its memory.
      const items = width ? new Array<A>(Math.min(Math.floor(length / width), MOST_RESERVED)) : [];
      let count = 0;
      reader.end = reader.offset + length;
      try {
        while (reader.offset < reader.end) {
          meter?.(item, count, reader);
          const start = reader.offset;
          const value = item.read(reader);
          if (reader.offset === start)
            throw new DecodeError("a vector of empty elements must be empty", start);
          items[count++] = value;
        }
      } catch (error) {
        throw located(error, count);
      }
      reader.end = outerEnd;
      return items;
    },
    write(writer, items) {
      if (!(Array.isArray(items) satisfies boolean)) throw mismatch("a list", items);
      let done = 0;
      writer.vector(() => {
        try {
          for (const value of items) {
            item.write(writer, value);
            done++;
          }
        } catch (error) {
          throw located(error, done);
        }
      });
    },
    fromJson: parseList(item.fromJson),
    toJson: (items) => items.map((value) => item.toJson(value)),
  });
}

/** `base`, without the values for which `problemWith` names a problem. */
export function refine<A>(base: Codec<A>, problemWith: (value: A) => string | undefined): Codec<A> {
  const checked = (value: A): A => {
    const problem = problemWith(value);
    if (problem !== undefined) throw new InputError(problem);
    return value;
  };
  return defineCodec<A>({
    ...base,
    read(reader) {
      const start = reader.offset;
      const value = base.read(reader);
      const problem = problemWith(value);
      if (problem !== undefined) throw new DecodeError(problem, start);
      return value;
    },
    write(writer, value) {
      base.write(writer, value);
      checked(value);
    },
    fromJson: (input) => checked(base.fromJson(input)),
  });
}
