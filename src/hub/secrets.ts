import { createHash, randomBytes } from "node:crypto";

/** 256 random bits, as text that is safe in a URL and never starts like a command-line option. */
export const newSecret = (prefix: string): string => `${prefix}_${randomBytes(32).toString("base64url")}`;

/** What the database keeps in place of a secret or a long value. */
export function digestOf(...parts: readonly (string | Uint8Array)[]): string {
  return digestOfAll(parts);
}

export function digestOfAll(parts: Iterable<string | Uint8Array>): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(`${Buffer.byteLength(part)}:`).update(part);
  return hash.digest("base64url");
}
