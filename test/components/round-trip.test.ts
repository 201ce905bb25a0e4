import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { explain } from "../../src/tls/explain.js";
import { arbitraryOf, everyStruct } from "../support/shapes.js";

describe.each(everyStruct)("%s", (_, codec) => {
  test("a value survives its bytes and its JSON, and the dump covers each byte once", () => {
    const property = fc.property(arbitraryOf(codec), (value) => {
      const bytes = codec.encode(value);
      expect(codec.decode(bytes).value).toEqual(value);
      expect(codec.fromJson(JSON.parse(JSON.stringify(codec.toJson(value))))).toEqual(value);
      expect(explain(codec, bytes).flatMap((range) => [...range.bytes])).toEqual([...bytes]);
    });
    fc.assert(property, { seed: 1, numRuns: 25 });
  });
});
