import { bytesOf, checkedText, sameBytes, textOf, toHex } from "../tls/bytes.js";
import { mismatch, type Json } from "../tls/json.js";
import { quote } from "../tls/names.js";
import { opaque } from "../tls/scalars.js";

/**
 * A user's identifier, usually a URI. Users compare as bytes, and text stands for its UTF-8.
 * The library gives text unless the bytes are not UTF-8.
 */
export type User = string | Uint8Array;

/** The one form that a user has inside the library. Bytes are copied, since the caller may reuse them. */
export function canonicalUser(user: unknown): User {
  if (user instanceof Uint8Array) return textOf(user) ?? new Uint8Array(user);
  if (typeof user !== "string") throw mismatch("a user, as text or bytes", user);
  return checkedText(user);
}

/** For canonical users. */
export function sameUser(a: User, b: User): boolean {
  return typeof a === "string" || typeof b === "string" ? a === b : sameBytes(a, b);
}

export function userFromJson(input: unknown): User {
  return canonicalUser(opaque.fromJson(input));
}

export function userToJson(user: User): Json {
  return opaque.toJson(bytesOf(user));
}

const QUOTED_BYTES = 1024;

/** A user or another byte string, in quotes for a message. */
export function quoteBytes(value: string | Uint8Array): string {
  if (typeof value === "string") return quote(value);
  // Only a start that outlasts the quote is read, so that a message costs the same for a name of any length.
  // It ends before a byte that begins a character, which in UTF-8 is at most three further on.
  let end = QUOTED_BYTES;
  while (end < QUOTED_BYTES + 3 && ((value[end] ?? 0) & 0xc0) === 0x80) end++;
  const start = value.subarray(0, end);
  const text = textOf(start);
  return text === undefined ? `hex ${quote(toHex(start))}` : quote(text);
}
