import { createHash } from "node:crypto";
import { MatrixError } from "../matrix/errors.js";
import { isModernUserId, MAX_ID_BYTES, parseUserId } from "../matrix/identifiers.js";
import { canonicalUser, type User } from "../policy/user.js";

/** No native user of the hub's server has a localpart that starts like this. */
const RESERVED = "@_mimi";
const SPELLED = `${RESERVED}_`;
const HASHED = `${RESERVED}.`;
const SHA256_DIGITS = 64;
const SCHEME = "matrix:u/";
/** The historical grammar, which other servers' users may still have. */
const VISIBLE_ASCII = /^[!-~]+$/;
/** What RFC 3986 does not allow in a path segment. */
const NOT_IN_SEGMENT = /[^\w.~!$&'()*+,;=:@-]/g;
const NOT_PLAIN = /[^a-z0-9./-]/g;

const hexOf = (byte: string): string => byte.charCodeAt(0).toString(16).padStart(2, "0");
const fromEscape = (hex: string): string => String.fromCharCode(parseInt(hex, 16));

/** The Matrix specification's mapping from other character sets, for a byte that does not stand for itself. */
const spell = (byte: string): string => (/[A-Z_]/.test(byte) ? `_${byte.toLowerCase()}` : `=${hexOf(byte)}`);

/** The Matrix user that writes a bridged room's state. */
export function serviceUserId(serverName: string): string {
  if (HASHED.length + SHA256_DIGITS + 1 + serverName.length > MAX_ID_BYTES)
    throw new MatrixError("too_large", "the server name leaves no room for a ghost's user ID");
  return `${RESERVED}:${serverName}`;
}

/** Whether an ID is that of some hub's service user. */
export const isServiceUser = (id: string): boolean => id.startsWith(`${RESERVED}:`);

/** Whether an ID is in the part of the hub's namespace that its service user and its ghosts have to themselves. */
export function isReservedId(id: string, serverName: string): boolean {
  return id.startsWith(RESERVED) && parseUserId(id)?.serverName === serverName;
}

function isNativeId(id: string, serverName: string): boolean {
  const parts = parseUserId(id);
  if (!parts) return false;
  if (parts.serverName === serverName) return isModernUserId(id) && !id.startsWith(RESERVED);
  // Another spelling of the hub's name would be a remote server that DNS leads back to the hub.
  return VISIBLE_ASCII.test(parts.localpart) && parts.serverName.toLowerCase() !== serverName.toLowerCase();
}

/** Whether an ID is that of a native user of this server: not the hub's service user, a ghost, or another server's user. */
export function isAccountId(id: string, serverName: string): boolean {
  return parseUserId(id)?.serverName === serverName && isNativeId(id, serverName);
}

function uriOf(id: string): string {
  const escape = (character: string): string => `%${hexOf(character).toUpperCase()}`;
  return SCHEME + id.slice(1).replace(NOT_IN_SEGMENT, escape);
}

/** The policy tells users apart by their bytes, so only one spelling of a URI can be the Matrix user. */
function nativeId(user: User, serverName: string): string | undefined {
  if (typeof user !== "string" || !user.startsWith(SCHEME)) return undefined;
  const id = `@${user.slice(SCHEME.length).replace(/%([0-9A-F]{2})/g, (_, hex: string) => fromEscape(hex))}`;
  return isNativeId(id, serverName) && uriOf(id) === user ? id : undefined;
}

function ghostId(user: User, serverName: string): string {
  const bytes = Buffer.from(user);
  if (bytes.length < MAX_ID_BYTES) {
    const spelled = bytes.toString("latin1").replace(NOT_PLAIN, spell);
    const id = `${SPELLED}${spelled}:${serverName}`;
    if (id.length <= MAX_ID_BYTES) return id;
  }
  return `${HASHED}${createHash("sha256").update(bytes).digest("hex")}:${serverName}`;
}

/** A user's Matrix ID at the hub `serverName`: its own for a `matrix:u/…` URI, else a ghost's. No two users share one. */
export function matrixIdOf(user: User, serverName: string): string {
  const canonical = canonicalUser(user);
  return nativeId(canonical, serverName) ?? ghostId(canonical, serverName);
}

export function isHashedId(id: string): boolean {
  return id.startsWith(HASHED);
}

/** The user that has this Matrix ID, if one does and the ID alone tells which. */
export function userOfId(id: string, serverName: string): User | undefined {
  if (isNativeId(id, serverName)) return uriOf(id);
  if (!id.startsWith(SPELLED) || !isReservedId(id, serverName)) return undefined;
  const binary = id
    .slice(SPELLED.length, id.indexOf(":"))
    .replace(/=([0-9a-f]{2})|_(.)/g, (_, hex?: string, letter?: string) =>
      hex === undefined ? (letter ?? "").toUpperCase() : fromEscape(hex),
    );
  const user = canonicalUser(Buffer.from(binary, "latin1"));
  return user !== "" && matrixIdOf(user, serverName) === id ? user : undefined;
}

/**
 * The state key of a native user's role. Only that user may set a key that starts with "@", so the sigil goes, and
 * an "@" that starts a historical localpart becomes ":", which no localpart has.
 */
export function participantKey(id: string): string {
  return id.slice(1).replace(/^@/, ":");
}

export function idOfParticipantKey(key: string): string {
  return `@${key.replace(/^:/, "@")}`;
}
