import fc from "fast-check";
import { expect, it } from "vitest";
import { MatrixApiError } from "../../src/matrix/client/errors.js";
import { parseFilter } from "../../src/matrix/client/filters/parse.js";
import { wildcard } from "../../src/matrix/client/filters/wildcard.js";
import { parseJsonObject } from "../../src/matrix/client/requests/body.js";
import { event, ROOM } from "../matrix/client/support.js";
import { fuzzSettings, mutatedText } from "../support/fuzz.js";

const SAMPLES = [
  { event_fields: ["type", "content.m\\.relates_to", "content.body", "__proto__.x"], event_format: "client" },
  {
    room: { rooms: [ROOM], timeline: { limit: 10, types: ["m.*.mess*"], not_senders: ["@spam:a.example"] } },
  },
  { presence: { not_types: ["*"] }, room: { state: { lazy_load_members: true, contains_url: null } } },
].map((filter) => JSON.stringify(filter));

it("a filter is refused with a 400, or can be used and only takes away", () => {
  let accepted = 0;
  const property = fc.property(
    mutatedText(SAMPLES, ["*", ".", "\\\\", "-", "9", "null", "[]", "{}"]),
    (text) => {
      let filter;
      try {
        filter = parseFilter(parseJsonObject(text));
      } catch (error) {
        expect(error).toBeInstanceOf(MatrixApiError);
        expect(error.status).toBe(400);
        return;
      }
      accepted++;
      expect(filter.room.timeline.matches(event(), ROOM)).toBeTypeOf("boolean");
      expect(filter.room.timeline.limit ?? 0).toBeLessThanOrEqual(1000);
      expect(event()).toMatchObject(filter.pickFields(event()));
    },
  );
  fc.assert(property, fuzzSettings());
  expect(accepted).toBeGreaterThan(0);
});

it("a wildcard agrees with a regular expression", () => {
  const over = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 8 });
  const property = fc.property(over("a", ".", "*"), over("a", "."), (pattern, text) => {
    const reference = new RegExp(`^${pattern.replaceAll(".", "\\.").replaceAll("*", ".*")}$`);
    return wildcard(pattern)(text) === reference.test(text);
  });
  fc.assert(property, fuzzSettings());
});
