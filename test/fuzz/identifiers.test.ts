import fc from "fast-check";
import { expect, it } from "vitest";
import {
  isEventId,
  isModernUserId,
  isRoomId,
  parseRoomAlias,
  parseServerName,
  parseUserId,
  serverOf,
} from "../../src/matrix/identifiers.js";
import { fuzzSettings, mutatedText } from "../support/fuzz.js";

const SERVERS = ["example.test", "example.test:8448", "192.0.2.1:1", "[2001:db8::1]:443"];
const SAMPLES = [
  ...SERVERS,
  ...SERVERS.flatMap((server) => [`@alice:${server}`, `#café:${server}`, `!room:${server}`]),
  `@${"é".repeat(120)}:example.test`,
  ...["$", "!"].map((sigil) => sigil + "Ab-_".repeat(10) + "xyz"),
];

it("never throws, and what it accepts is the sum of its parts and within the limit", () => {
  let accepted = 0;
  const property = fc.property(mutatedText(SAMPLES, [":", "@", "[", "]", ".", "\n", "é"]), (text) => {
    const server = parseServerName(text);
    if (server) {
      expect(text.slice(server.host.length)).toMatch(server.port === undefined ? /^$/ : /^:\d+$/);
      expect(text).toMatch(/^[!-~]+$/);
    }
    const scoped = parseUserId(text) ?? parseRoomAlias(text);
    if (scoped) {
      accepted++;
      expect(`${text[0]}${scoped.localpart}:${scoped.serverName}`).toBe(text);
      expect(parseServerName(serverOf(text))).toBeDefined();
    }
    if (scoped || isRoomId(text) || isEventId(text)) {
      expect(Buffer.byteLength(text)).toBeLessThanOrEqual(255);
      expect(Buffer.from(text).toString()).toBe(text);
    }
    if (isModernUserId(text)) expect(parseUserId(text)).toBeDefined();
  });
  fc.assert(property, fuzzSettings());
  expect(accepted).toBeGreaterThan(0);
});
