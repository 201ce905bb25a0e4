import { isLeft, isRight } from "fp-ts/lib/Either.js";
import { describe, expect, test } from "vitest";
import { InputError, ioTsCodec, structs, tls } from "../../src/index.js";
import { byteLength, bytesOf, fromHex, toHex } from "../../src/tls/bytes.js";
import { unknownName } from "../../src/tls/names.js";
import { Reader } from "../../src/tls/reader.js";
import { Writer } from "../../src/tls/writer.js";
import { describeOutside, readOutsideJson } from "../support/outside.js";

const { ParticipantListData, AppDataDictionary, AppDataUpdate } = structs["room-policy"];
const failure = (codec, hex) => codec.decode(fromHex(hex)).error;

describeOutside("the MLS working group's lengths", "vectors/mls/deserialization.json", () => {
  test.each(readOutsideJson("vectors/mls/deserialization.json"))(
    "$vlbytes_header",
    ({ vlbytes_header, length }) => {
      expect(new Reader(fromHex(vlbytes_header)).varint()).toBe(length);
      const writer = new Writer();
      writer.varint(length);
      expect(toHex(writer.finish())).toBe(vlbytes_header);
    },
  );
});

describe("an error gives the offset and the field", () => {
  test.each([
    ["a length that is not minimal", ParticipantListData, "4000", 0, ["participants"], /shortest form/],
    ["the prefix 11", ParticipantListData, "c0", 0, ["participants"], /bits 11/],
    [
      "a length of a gigabyte",
      ParticipantListData,
      "bfffffff",
      0,
      ["participants"],
      /claims 1073741823 bytes/,
    ],
    [
      "a vector that ends inside an element",
      ParticipantListData,
      "0a 016100000002 01620000 0002",
      9,
      ["participants", 1, "role_index"],
      /enclosing vector/,
    ],
    ["trailing bytes", ParticipantListData, "0000", 1, [], /left over/],
    ["the operation invalid(0)", AppDataUpdate, "002200", 2, ["op"], /0 is no AppDataUpdateOperation/],
    [
      "unsorted entries",
      AppDataDictionary,
      "06 002300 002200",
      0,
      ["component_data"],
      /entry 1 is out of order/,
    ],
    ["a presence byte of 2", tls.optional(tls.uint8), "0201", 0, [], /0 or 1, not 2/],
    ["a NUL in text", tls.utf8String, "0100", 0, [], /NUL/],
    ["an encoded surrogate", tls.utf8String, "03eda080", 0, [], /not valid UTF-8/],
  ])("%s", (_, codec, hex, offset, path, problem) => {
    expect(failure(codec, hex)).toMatchObject({ offset, path, problem: expect.stringMatching(problem) });
  });

  test("also once a struct has been read often enough to be compiled", () => {
    const writer = new Writer();
    writer.vector(() => writer.raw(fromHex(`${"016100000002".repeat(600)}016100`)));
    expect(ParticipantListData.decode(writer.finish()).error).toMatchObject({
      offset: 3604,
      path: ["participants", 600, "role_index"],
    });
  });
});

test.each([0, 63, 64, 16_383, 16_384])("a vector of %i bytes has the shortest length", (length) => {
  const items = Array.from({ length }, (_, at) => at & 255);
  const bytes = tls.vector(tls.uint8).encode(items);
  expect(bytes.length - length).toBe(length < 64 ? 1 : length < 16_384 ? 2 : 4);
  expect(tls.vector(tls.uint8).decode(bytes).value).toEqual(items);
});

test("a Buffer that is a view into a larger one decodes", () => {
  expect(tls.opaque.decode(Buffer.from("ff026162ff", "hex").subarray(1, 4)).value).toEqual(bytesOf("ab"));
});

describe("the JSON form", () => {
  test.each([
    ["0461090a0d", "a\t\n\r"],
    ["011b", { hex: "1b" }],
    ["01ff", { hex: "ff" }],
    ["04efbbbf61", "\ufeffa"],
  ])("of the opaque %s", (hex, json) => {
    expect(tls.opaque.toJson(tls.opaque.decode(fromHex(hex)).value)).toEqual(json);
    expect(toHex(tls.opaque.encode(tls.opaque.fromJson(json)))).toBe(hex);
  });

  test("of a uint64 is text above 2^53-1", () => {
    expect([2n ** 53n - 1n, 2n ** 53n].map(tls.uint64.toJson)).toEqual([
      9007199254740991,
      "9007199254740992",
    ]);
    expect(() => tls.uint64.fromJson(2 ** 53)).toThrow(/decimal string/);
  });

  test.each([[-1], [1.5], [2 ** 32], ["1"], [null]])("of a uint32 is not %j", (json) => {
    expect(() => tls.uint32.fromJson(json)).toThrow(InputError);
  });

  test("refuses half a surrogate pair, which would otherwise become another user", () => {
    expect(() => tls.opaque.fromJson("\ud800")).toThrow(/surrogate/);
  });

  test("refuses a field of the arm that was not chosen", () => {
    expect(() => AppDataUpdate.fromJson({ component_id: 34, op: "remove", update: "" })).toThrow(
      /unknown field "update"/,
    );
  });

  test("is an io-ts codec, and decoding gives an Either", () => {
    const type = ioTsCodec(ParticipantListData);
    const json = { participants: [{ user: "a", role_index: 2 }] };
    const value = type.decode(json).right;
    expect([type.is(value), type.is(json), type.encode(value)]).toEqual([true, false, json]);
    const [error] = type.decode({ participants: [{ user: "a", role_index: -1 }] }).left;
    expect(error.context.map(({ key }) => key)).toEqual(["", "participants", "0", "role_index"]);
    expect([isRight(tls.bool.decode(fromHex("01"))), isLeft(tls.bool.decode(fromHex("02")))]).toEqual([
      true,
      true,
    ]);
  });
});

test.each(["00AB", "0x00ab", "0x00 0XAB", "00\r\n a b\n"])("%j is the hex 00ab", (text) => {
  expect(toHex(fromHex(text))).toBe("00ab");
});

test.each(["0", "00xab", "0g", "0x0 0x0"])("%j is no hex", (text) => {
  expect(() => fromHex(text)).toThrow(InputError);
});

test("byteLength agrees with the encoder", () => {
  for (const text of ["", "a", "é", "\u07ff\u0800", "\ud7ff\ue000", "😀"])
    expect(byteLength(text)).toBe(bytesOf(text).length);
});

test.each([
  ["ordnary", "ordinary_user"],
  ["admin", "group_admin"],
  ["BANNED", "banned"],
  ["super-admin", "super_admin"],
])("the name nearest to %s is %s", (typed, nearest) => {
  expect(unknownName("role", typed, ["banned", "ordinary_user", "group_admin", "super_admin"])).toContain(
    `did you mean "${nearest}"`,
  );
});
