import { sha256 } from "@noble/hashes/sha2.js";
import { bytesOf, textOf, toHex } from "../../tls/bytes.js";
import type { User } from "../user.js";

// V8 hashes a longer string by its length alone, and a string of digits by its value. Either would let
// someone choose names that all fall into one bucket.
const LONGEST_HASHED = 16_383;
const LONGEST_NUMERAL = 16;

function isPlain(text: string): boolean {
  if (text.length > LONGEST_NUMERAL) return text.length <= LONGEST_HASHED;
  const first = text.charCodeAt(0);
  return !(first >= 0x30 && first <= 0x39);
}

/** A string that stands for these bytes and no others, and that V8 hashes well. */
export function keyOfBytes(bytes: Uint8Array): string {
  return 2 * bytes.length < LONGEST_HASHED ? `x${toHex(bytes)}` : `#${toHex(sha256(bytes))}`;
}

function unusualKey(user: User): string {
  if (typeof user !== "string") return keyOfBytes(user);
  // As JSON, so that even text with no UTF-8 form can be looked up, and not found.
  return user.length <= LONGEST_NUMERAL ? `n${user}` : `t${keyOfBytes(bytesOf(JSON.stringify(user)))}`;
}

/** A mutable map keyed by user. Ordinary names go straight into a native `Map`, whose hashing is the fastest there is. */
export class UserTable<V> {
  private readonly plain = new Map<string, V>();
  private unusual: Map<string, V> | undefined;

  get size(): number {
    return this.plain.size + (this.unusual?.size ?? 0);
  }

  /** Takes a user in either form. */
  get(user: User): V | undefined {
    return (typeof user === "string" ? this.plain.get(user) : undefined) ?? this.getOtherwise(user);
  }

  private getOtherwise(user: User): V | undefined {
    const name = typeof user === "string" ? user : (textOf(user) ?? user);
    if (typeof name === "string" && isPlain(name)) return name === user ? undefined : this.plain.get(name);
    return this.unusual?.get(unusualKey(name));
  }

  /** Takes a canonical user. */
  set(user: User, value: V): void {
    if (typeof user === "string" && isPlain(user)) this.plain.set(user, value);
    else (this.unusual ??= new Map()).set(unusualKey(user), value);
  }

  /** Visits the users that have ordinary names. */
  forEachPlain(visit: (value: V, name: string) => void): void {
    this.plain.forEach(visit);
  }

  /** A table of the same users with new values, without those for which `next` gives none. */
  filterMap<A>(next: (value: V) => A | undefined): UserTable<A> {
    const result = new UserTable<A>();
    const copy = (from: Map<string, V>, to: Map<string, A>): void =>
      from.forEach((value, key) => {
        const kept = next(value);
        if (kept !== undefined) to.set(key, kept);
      });
    copy(this.plain, result.plain);
    if (this.unusual) copy(this.unusual, (result.unusual = new Map<string, A>()));
    return result;
  }
}
