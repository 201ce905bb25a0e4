import type { Filterable } from "./filters/parse.js";
import { CLIENT_LIMITS } from "./limits.js";
import * as s from "./shape.js";

const DEFAULT_TIMEOUT_MS = 30_000;

/** Until when the user is typing, by the body of `PUT /typing`. One who has stopped gets `now`. */
export function parseTyping(body: unknown, now: number, limits = CLIENT_LIMITS): number {
  const { typing, timeout } = s.readBody(s.object({ typing: s.flag }, { timeout: s.count }), body, "body");
  return typing ? now + Math.min(timeout ?? DEFAULT_TIMEOUT_MS, limits.typingMs) : now;
}

/** A room's `m.typing`. It replaces the last one, so it is sent even when it lists nobody. */
export function typingEvent(
  typists: Iterable<readonly [user: string, until: number]>,
  now: number,
): Filterable {
  const user_ids = [...typists].filter(([, until]) => until > now).map(([user]) => user);
  return { type: "m.typing", content: { user_ids: user_ids.sort() } };
}
