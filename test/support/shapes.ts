import fc from "fast-check";
import { structs } from "../../src/components/structs.js";
import { armOf } from "../../src/tls/struct.js";

/** Each distinct codec of either profile, with a label. */
export const everyStruct = [
  ...new Map(
    Object.entries(structs).flatMap(([profile, byName]) =>
      Object.entries(byName).map(([name, codec]) => [codec, [`${name} in ${profile}`, codec]]),
    ),
  ).values(),
];

const text = fc.string({ unit: "grapheme", maxLength: 6 });

const fieldsOf = (fields) =>
  fc.record(Object.fromEntries(Object.entries(fields).map(([key, codec]) => [key, arbitraryOf(codec)])), {
    noNullPrototype: true,
  });

function byShape({ shape }) {
  switch (shape.kind) {
    case "uint":
      return shape.bits === 64 ? fc.bigInt(0n, 2n ** 64n - 1n) : fc.nat(2 ** shape.bits - 1);
    case "bool":
      return fc.boolean();
    case "text":
      return text;
    case "opaque":
      return fc.oneof(
        fc.uint8Array({ maxLength: 70 }),
        text.map((value) => new TextEncoder().encode(value)),
      );
    case "enum":
      return fc.constantFrom(...shape.names, ...(shape.unnamed ? [0xf7] : []));
    case "optional":
      return fc.option(arbitraryOf(shape.item));
    case "vector":
      return fc.array(arbitraryOf(shape.item), { maxLength: 3 });
    case "struct":
      return fieldsOf(shape.fields);
    case "select":
      return fieldsOf(shape.fields).chain((head) =>
        fieldsOf(armOf(shape, head[shape.selector])).map((tail) => ({ ...head, ...tail })),
      );
  }
  throw new Error(`no values are made for the shape ${shape.kind}`);
}

function encodes(codec, value) {
  try {
    return Boolean(codec.encode(value));
  } catch {
    return false;
  }
}

/** Values of a codec, made from its description. */
export const arbitraryOf = (codec) => byShape(codec).filter((value) => encodes(codec, value));
