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

/** A user or another byte string, in quotes for a message. */
export function quoteBytes(value: string | Uint8Array): string {
  const text = typeof value === "string" ? value : textOf(value);
  return text === undefined ? `hex ${quote(toHex(bytesOf(value)))}` : quote(text);
}
