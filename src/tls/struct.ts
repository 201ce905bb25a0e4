import { defineCodec, type Codec, type Fields, type Shape, type ValueOf } from "./codec.js";
import { compiledWhenHot } from "./compiled-read.js";
import { located } from "./errors.js";
import { isObject, JsonFields, mismatch, type Json } from "./json.js";
import type { Reader } from "./reader.js";
import type { Writer } from "./writer.js";

type Values<F extends Fields> = { readonly [Key in keyof F]: ValueOf<F[Key]> };
type Untyped = Record<string, unknown>;

/** Fields in wire order. */
class Run {
  readonly keys: readonly string[];
  private readonly fields: readonly { readonly key: string; readonly codec: Codec<unknown> }[];

  constructor(fields: Fields) {
    this.keys = Object.keys(fields);
    this.fields = Object.entries(fields).map(([key, codec]) => ({ key, codec }));
  }

  read(reader: Reader, into: Untyped): Untyped {
    for (const { key, codec } of this.fields) {
      try {
        into[key] = codec.read(reader);
      } catch (error) {
        throw located(error, key);
      }
    }
    return into;
  }

  write(writer: Writer, value: Untyped): void {
    if (!isObject(value)) throw mismatch("an object", value);
    for (const { key, codec } of this.fields) {
      try {
        codec.write(writer, value[key]);
      } catch (error) {
        throw located(error, key);
      }
    }
  }

  fromJson(json: JsonFields, into: Untyped): Untyped {
    for (const { key, codec } of this.fields) into[key] = json.required(key, codec.fromJson);
    return into;
  }

  toJson(value: Untyped, into: Record<string, Json>): Record<string, Json> {
    for (const { key, codec } of this.fields) into[key] = codec.toJson(value[key]);
    return into;
  }
}

/** A struct. The order of `fields` is the order on the wire. */
export function struct<F extends Fields>(name: string, fields: F): Codec<Values<F>> {
  const run = new Run(fields);
  const untyped = defineCodec<Untyped>({
    name,
    shape: { kind: "struct", fields },
    read: compiledWhenHot(fields, (reader) => run.read(reader, {})),
    write: (writer, value) => run.write(writer, value),
    fromJson: (input) => run.fromJson(new JsonFields(input, run.keys), {}),
    toJson: (value) => run.toJson(value, {}),
  });
  // Each key is filled by its own codec, which the compiler cannot follow through a loop.
  return untyped as Codec<Values<F>>;
}

type Flat<A> = { readonly [Key in keyof A]: A[Key] };
type Arm<F extends Fields, Selector extends keyof F, Choice, Rest> = Rest extends Fields
  ? Flat<Omit<Values<F>, Selector> & Record<Selector, Choice> & Values<Rest>>
  : never;
type Selected<F extends Fields, Selector extends keyof F, Arms, Otherwise> =
  | { [Choice in keyof Arms]: Arm<F, Selector, Choice, Arms[Choice]> }[keyof Arms]
  | Arm<F, Selector, Exclude<ValueOf<F[Selector]>, keyof Arms>, Otherwise>;

/** The fields that follow when the selector has the value `choice`. */
export function armOf(shape: Extract<Shape, { kind: "select" }>, choice: unknown): Fields {
  const named =
    typeof choice === "string" && Object.hasOwn(shape.arms, choice) ? shape.arms[choice] : undefined;
  return named ?? shape.otherwise ?? {};
}

/**
 * A struct that ends in a `select` on one of its `fields`, an enum. The chosen arm's fields sit beside
 * the others. `otherwise` serves the values that `arms` leaves out.
 */
export function select<
  F extends Fields,
  Selector extends keyof F & string,
  Arms extends Readonly<Record<string, Fields>>,
  Otherwise extends Fields | undefined = undefined,
>(
  name: string,
  fields: F,
  selector: Selector,
  arms: Arms,
  otherwise?: Otherwise,
): Codec<Selected<F, Selector, Arms, Otherwise>> {
  const shape = { kind: "select", fields, selector, arms, otherwise } as const;
  const head = new Run(fields);
  const runs = new Map([...Object.values(arms), otherwise ?? {}].map((arm) => [arm, new Run(arm)]));
  const everyKey = [head, ...runs.values()].flatMap((run) => run.keys);
  const nothing = new Run({});
  const tail = (value: Untyped): Run => runs.get(armOf(shape, value[selector])) ?? nothing;
  const untyped = defineCodec<Untyped>({
    name,
    shape,
    read(reader) {
      const value = head.read(reader, {});
      return tail(value).read(reader, value);
    },
    write(writer, value) {
      head.write(writer, value);
      tail(value).write(writer, value);
    },
    fromJson(input) {
      const value = head.fromJson(new JsonFields(input, everyKey), {});
      return tail(value).fromJson(new JsonFields(input, [...head.keys, ...tail(value).keys]), value);
    },
    toJson: (value) => tail(value).toJson(value, head.toJson(value, {})),
  });
  // As in `struct`.
  return untyped as Codec<Selected<F, Selector, Arms, Otherwise>>;
}
