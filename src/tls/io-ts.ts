import * as t from "io-ts";
import type { Codec } from "./codec.js";
import { InputError } from "./errors.js";
import type { Json } from "./json.js";

/** A struct's JSON form as an io-ts codec. It stands apart from `Codec` because io-ts is slow to load. */
export function ioTsCodec<A>(codec: Codec<A>): t.Type<A, Json> {
  const is = (value: unknown): value is A => {
    try {
      // Encoding checks every part of the value, which is the test wanted here.
      codec.encode(value as A);
      return true;
    } catch {
      return false;
    }
  };
  const validate = (input: unknown, context: t.Context): t.Validation<A> => {
    try {
      return t.success(codec.fromJson(input));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const steps = error.path.map((step) => ({ key: String(step), type: t.unknown }));
      return t.failure(input, [...context, ...steps], error.problem);
    }
  };
  return new t.Type(codec.name, is, validate, codec.toJson);
}
