import type { Left, Right } from "fp-ts/lib/Either.js";
import { DecodeError } from "./errors.js";
import type { Json } from "./json.js";
import { Reader, type Meter } from "./reader.js";
import { Writer } from "./writer.js";

export type Fields = Readonly<Record<string, Codec<unknown>>>;

/** A type's layout as data, from which the annotated dump and the JSON Schema are derived. */
export type Shape =
  | { readonly kind: "uint"; readonly bits: 8 | 16 | 32 | 64 }
  | { readonly kind: "bool" | "opaque" | "text" }
  | { readonly kind: "enum"; readonly names: readonly string[]; readonly unnamed?: Codec<number> }
  | { readonly kind: "optional" | "vector"; readonly item: Codec<unknown> }
  | { readonly kind: "struct"; readonly fields: Fields }
  | {
      readonly kind: "select";
      readonly fields: Fields;
      readonly selector: string;
      readonly arms: Readonly<Record<string, Fields>>;
      readonly otherwise?: Fields;
    }
  /** Written by hand. It is dumped as one range, unless `walk` asks for its fields in wire order. */
  | { readonly kind: "custom"; readonly walk?: (field: <A>(name: string, codec: Codec<A>) => A) => unknown };

/** What a combinator supplies. The methods throw `InputError`s. */
export interface Description<A> {
  readonly name: string;
  readonly shape: Shape;
  read(reader: Reader): A;
  write(writer: Writer, value: A): void;
  /** The value that a JSON form stands for. Throws an `InputError` that names the field. */
  fromJson(this: void, input: unknown): A;
  /** The JSON form of a value. */
  toJson(this: void, value: A): Json;
}

/** An fp-ts `Either` that also reads as plain data. */
export type Decoded<A> =
  | (Right<A> & { readonly ok: true; readonly value: A })
  | (Left<DecodeError> & { readonly ok: false; readonly error: DecodeError });

/** One type of the TLS presentation language: its wire form, its JSON form and its TypeScript type. */
export interface Codec<A> extends Description<A> {
  /** Reads all of `bytes`, and never throws. Byte strings in the value are views of `bytes`. */
  decode(bytes: Uint8Array): Decoded<A>;
  /** The wire form. Throws an `InputError` for a value that has none. */
  encode(value: A): Uint8Array;
}

/** The TypeScript type of a codec's values. */
export type ValueOf<C> = C extends { read(reader: Reader): infer A } ? A : never;

/** As `codec.decode`, for callers that let a `DecodeError` pass. */
export function decodeOrThrow<A>(codec: Description<A>, bytes: Uint8Array, meter?: Meter): A {
  const reader = new Reader(bytes, meter);
  const value = codec.read(reader);
  reader.expectEnd();
  return value;
}

export function defineCodec<A>(description: Description<A>): Codec<A> {
  const encode = (value: A): Uint8Array => {
    const writer = new Writer();
    description.write(writer, value);
    return writer.finish();
  };
  const decode = (bytes: Uint8Array): Decoded<A> => {
    try {
      const value = decodeOrThrow(description, bytes);
      return { _tag: "Right", right: value, ok: true, value };
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      return { _tag: "Left", left: error, ok: false, error };
    }
  };
  return { ...description, encode, decode };
}
