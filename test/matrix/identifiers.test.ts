import { expect, it } from "vitest";
import {
  isEventId,
  isModernUserId,
  isRoomId,
  isUserId,
  parseRoomAlias,
  parseServerName,
} from "../../src/matrix/identifiers.js";

const HASH = "A-_9".repeat(10) + "abc";

it.each([
  [
    "server names",
    parseServerName,
    ["a.test", "A-1:8448", "192.0.2.1", "[::1]", "[2001:db8::1]:1"],
    ["", "a b", "a.test\n", "a..b", "a:", "a:123456", "::1", "[1]", "é.test", "a_b"],
  ],
  [
    "user IDs",
    isUserId,
    ["@a:b", "@:b", "@Old é!:b:1", `@${"x".repeat(252)}:b`],
    ["a:b", "@a", "@a:", "@\0:b", "@\ud800:b", `@${"é".repeat(127)}:b`, 1],
  ],
  ["new user IDs", isModernUserId, ["@a0._=-/+:b"], ["@A:b", "@:b", "@a!:b"]],
  ["room IDs", isRoomId, ["!a:b", `!${HASH}`], ["!a", `$${HASH}`, `!${HASH}x`]],
  ["aliases", parseRoomAlias, ["#café:b"], ["#a", "!a:b"]],
  ["event IDs", isEventId, [`$${HASH}`], ["$a:b", `!${HASH}`, `$${HASH.replace("-", "+")}`]],
])("knows %s", (_, parse, valid, invalid) => {
  expect(valid.filter((text) => !parse(text))).toEqual([]);
  expect(invalid.filter((text) => parse(text))).toEqual([]);
});
