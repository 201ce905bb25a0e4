import fc from "fast-check";
import { expect, test } from "vitest";
import { authorize, createRoom, DecodeError, InputError, loadRoom } from "../../src/index.js";
import { toHex } from "../../src/tls/bytes.js";
import { explain } from "../../src/tls/explain.js";
import { fuzzSettings, mutatedBytes } from "../support/fuzz.js";
import { arbitraryOf, everyStruct } from "../support/shapes.js";

test.each(everyStruct)("%s gives a typed error, or encodes to the same bytes", (_, codec) => {
  const samples = fc.sample(arbitraryOf(codec), { seed: 1, numRuns: 12 }).map(codec.encode);
  const property = fc.property(
    fc.oneof(mutatedBytes(samples), mutatedBytes(samples), fc.uint8Array()),
    (bytes) => {
      const decoded = codec.decode(bytes);
      explain(codec, bytes);
      if (decoded.ok)
        expect(toHex(codec.encode(codec.fromJson(codec.toJson(decoded.value))))).toBe(toHex(bytes));
      else expect(decoded.error instanceof DecodeError && decoded.error.offset <= bytes.length).toBe(true);
    },
  );
  fc.assert(property, fuzzSettings(150));
});

test("a damaged dictionary gives a typed error, or a room with the same bytes", () => {
  const samples = ["room-policy", "app-components-00"].map((profile) =>
    createRoom({
      template: "direct",
      profile,
      uri: "r",
      owner: "a",
      participants: [{ user: "b" }],
    }).dictionary(),
  );
  let loaded = 0;
  const property = fc.property(mutatedBytes(samples), (bytes) => {
    let room;
    try {
      room = loadRoom(bytes);
    } catch (error) {
      return (expect(error).toBeInstanceOf(InputError), true);
    }
    loaded++;
    expect(toHex(authorize(room, { sender: { user: "a" }, proposals: [] }).room.dictionary())).toBe(
      toHex(bytes),
    );
  });
  fc.assert(property, fuzzSettings());
  expect(loaded).toBeGreaterThan(0);
});
