import { bytesOf, fromHex, textOf, toHex } from "./bytes.js";
import { defineCodec, type Codec } from "./codec.js";
import { DecodeError, InputError } from "./errors.js";
import { isObject, JsonFields, mismatch, parseBoolean, parseText, type Json } from "./json.js";
import { unknownName } from "./names.js";
import type { Reader } from "./reader.js";

function uint(bits: 8 | 16 | 32, size: 1 | 2 | 4, read: (reader: Reader) => number): Codec<number> {
  const max = 2 ** bits - 1;
  const checked = (input: unknown): number => {
    if (typeof input === "number" && Number.isInteger(input) && input >= 0 && input <= max)
      return input >>> 0;
    throw mismatch(`a whole number from 0 to ${max}`, input);
  };
  return defineCodec({
    name: `uint${bits}`,
    shape: { kind: "uint", bits },
    read,
    write: (writer, value) => writer.uint(size, checked(value)),
    fromJson: checked,
    toJson: (value) => value,
  });
}

export const uint8 = uint(8, 1, (reader) => reader.uint8());
export const uint16 = uint(16, 2, (reader) => reader.uint16());
export const uint32 = uint(32, 4, (reader) => reader.uint32());

function checkedUint64(value: unknown, input: unknown = value): bigint {
  if (typeof value === "bigint" && BigInt.asUintN(64, value) === value) return value;
  throw mismatch("a whole number below 2^64, written as a decimal string if it is above 2^53-1", input);
}

export const uint64 = defineCodec<bigint>({
  name: "uint64",
  shape: { kind: "uint", bits: 64 },
  read(reader) {
    reader.offset = reader.skip(8);
    return (BigInt(reader.uint32()) << 32n) | BigInt(reader.uint32());
  },
  write(writer, value) {
    writer.uint(4, Number(checkedUint64(value) >> 32n));
    writer.uint(4, Number(BigInt.asUintN(32, value)));
  },
  fromJson(input) {
    const exact =
      (typeof input === "number" && Number.isSafeInteger(input)) ||
      (typeof input === "string" && /^\d{1,20}$/.test(input));
    return checkedUint64(exact ? BigInt(input) : undefined, input);
  },
  toJson: (value) => (value <= Number.MAX_SAFE_INTEGER ? Number(value) : String(value)),
});

export const bool = defineCodec<boolean>({
  name: "bool",
  shape: { kind: "bool" },
  read: (reader) => reader.flag("a bool"),
  write: (writer, value) => writer.uint(1, Number(parseBoolean(value))),
  fromJson: parseBoolean,
  toJson: (value) => value,
});

export function parseHex(input: unknown): Uint8Array {
  return fromHex(parseText(input));
}

function bytesFromJson(input: unknown): Uint8Array {
  if (typeof input === "string") return bytesOf(input);
  if (!isObject(input)) throw mismatch('text or {"hex": "…"}', input);
  return new JsonFields(input, ["hex"]).required("hex", parseHex);
}

function bytesToJson(bytes: Uint8Array): Json {
  const printable = bytes.every((byte) => byte >= 0x20 || byte === 0x09 || byte === 0x0a || byte === 0x0d);
  return (printable ? textOf(bytes) : undefined) ?? { hex: toHex(bytes) };
}

/** `opaque x<V>` */
export const opaque = defineCodec<Uint8Array>({
  name: "opaque",
  shape: { kind: "opaque" },
  read: (reader) => reader.take(reader.length()),
  write(writer, value) {
    if (!(value instanceof Uint8Array)) throw mismatch("a Uint8Array", value);
    writer.varint(value.length);
    writer.raw(value);
  },
  fromJson: bytesFromJson,
  toJson: bytesToJson,
});

function utf8Text(bytes: Uint8Array, fail: (problem: string) => Error): string {
  const text = textOf(bytes);
  if (text === undefined) throw fail("the text is not valid UTF-8");
  if (bytes.includes(0)) throw fail("the text holds a NUL, which a UTF8String may not");
  return text;
}

const inputError = (problem: string): Error => new InputError(problem);

/** Valid UTF-8 without NUL, behind a `<V>` length. */
export const utf8String = defineCodec<string>({
  name: "UTF8String",
  shape: { kind: "text" },
  read(reader) {
    const start = reader.offset;
    return utf8Text(opaque.read(reader), (problem) => new DecodeError(problem, start));
  },
  write(writer, value) {
    const bytes = bytesOf(parseText(value));
    utf8Text(bytes, inputError);
    opaque.write(writer, bytes);
  },
  fromJson: (input) => utf8Text(bytesFromJson(input), inputError),
  toJson: (value) => bytesToJson(bytesOf(value)),
});

class EnumTable<Name extends string> {
  readonly nameOf = new Map<number, Name>();
  private readonly numberOf = new Map<unknown, number>();

  constructor(
    private readonly kind: string,
    values: Readonly<Partial<Record<Name, number>>>,
  ) {
    for (const name in values) {
      const value = values[name];
      if (value === undefined) continue;
      this.nameOf.set(value, name);
      this.numberOf.set(name, value);
    }
  }

  get names(): Name[] {
    return [...this.nameOf.values()];
  }

  value(name: unknown): number {
    const value = this.numberOf.get(name);
    if (value === undefined) throw new InputError(unknownName(this.kind, parseText(name), this.names));
    return value;
  }
}

/** An enum whose other values do not decode. */
export function enumeration<Name extends string>(
  name: string,
  values: Readonly<Record<Name, number>>,
  width: Codec<number> = uint8,
): Codec<Name> {
  const table = new EnumTable<Name>(name, values);
  const named = (value: number, offset: number): Name => {
    const found = table.nameOf.get(value);
    if (found !== undefined) return found;
    const valid = Array.from(table.nameOf, ([number, label]) => `${label}(${number})`).join(", ");
    throw new DecodeError(`${value} is no ${name}; the values are ${valid}`, offset);
  };
  return defineCodec<Name>({
    name,
    shape: { kind: "enum", names: table.names },
    read(reader) {
      const start = reader.offset;
      return named(width.read(reader), start);
    },
    write: (writer, value) => width.write(writer, table.value(value)),
    fromJson: (input) => named(table.value(input), 0),
    toJson: (value) => value,
  });
}

/** A registry: a value with a name appears as that name, and any other is kept as its number. */
export function openEnumeration<Name extends string>(
  name: string,
  values: Readonly<Partial<Record<Name, number>>>,
  width: Codec<number> = uint8,
): Codec<Name | number> {
  const table = new EnumTable<Name>(name, values);
  const named = (value: number): Name | number => table.nameOf.get(value) ?? value;
  const numbered = (input: unknown): number =>
    typeof input === "string" ? table.value(input) : width.fromJson(input);
  return defineCodec<Name | number>({
    name,
    shape: { kind: "enum", names: table.names, unnamed: width },
    read: (reader) => named(width.read(reader)),
    write: (writer, value) => width.write(writer, numbered(value)),
    fromJson: (input) => named(numbered(input)),
    toJson: (value) => (typeof value === "number" ? named(value) : value),
  });
}
