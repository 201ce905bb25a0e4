import type { Json, JsonObject } from "../matrix/json.js";
import { type User, userToJson } from "../policy/user.js";
import { byteLength } from "../tls/bytes.js";
import { TRUNCATED } from "./names.js";

/** The rest of an event's 65,000 bytes is for its actor, its envelope and twenty parents. */
export const CONTENT_BYTES = 60_000;
const MAX_URI_BYTES = 1024;

export function jsonSize(value: Json): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/** The longest run of whole characters from the start of `text` that takes at most `bytes` as JSON. */
export function cutText(text: string, bytes: number): string {
  if (text.length < bytes && jsonSize(text) <= bytes) return text;
  let [end, size] = [0, jsonSize("")];
  for (const character of text) {
    size += jsonSize(character) - jsonSize("");
    if (size > bytes) break;
    end += character.length;
  }
  return text.slice(0, end);
}

/** The fields that fit in one event, earliest first. Text is cut, and anything else is left out. */
export function fitContent(fields: JsonObject): JsonObject {
  const content: Record<string, Json> = {};
  let left = CONTENT_BYTES;
  for (const [key, value] of Object.entries(fields)) {
    if (value === undefined) continue;
    const room = left - jsonSize(key) - ":,".length;
    const kept = typeof value === "string" ? cutText(value, room) : value;
    const size = jsonSize(kept);
    if (kept !== value || size > room) content[TRUNCATED] = true;
    if (size > room) continue;
    content[key] = kept;
    left = room - size;
  }
  return content;
}

/** A user's URI for an event to carry, unless it is too long. Part of one would name somebody else. */
export function uriField(user: User): Json | undefined {
  return byteLength(user) <= MAX_URI_BYTES ? userToJson(user) : undefined;
}
