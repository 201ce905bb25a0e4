import fc from "fast-check";
import { expect, test } from "vitest";
import { structs } from "../../src/index.js";
import { fromHex, toHex } from "../../src/tls/bytes.js";
import { componentVectors } from "../components/support.js";
import { fuzzSettings, mutatedBytes } from "../support/fuzz.js";

const vectors = componentVectors("codec").filter(({ valid }) => valid);

test.each([...new Set(vectors.map(({ type }) => structs["room-policy"][type]))])(
  "whatever decodes as $name encodes back through JSON to the same bytes",
  (codec) => {
    const samples = vectors
      .filter(({ type }) => structs["room-policy"][type] === codec)
      .map(({ hex }) => fromHex(hex));
    let decoded = 0;
    const property = fc.property(mutatedBytes(samples), (bytes) => {
      const result = codec.decode(bytes);
      if (!result.ok) return;
      decoded++;
      const json = JSON.parse(JSON.stringify(codec.toJson(result.value)));
      expect(toHex(codec.encode(codec.fromJson(json)))).toBe(toHex(bytes));
    });
    fc.assert(property, fuzzSettings(500));
    expect(decoded).toBeGreaterThan(0);
  },
);
