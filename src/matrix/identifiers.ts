import { isIPv4, isIPv6 } from "node:net";
import { isWellFormed } from "./canonical-json.js";

/** The limit on an identifier, an event type and a state key. */
export const MAX_ID_BYTES = 255;

export interface ServerName {
  /** An IPv6 address keeps its brackets. */
  readonly host: string;
  readonly port: number | undefined;
  readonly isIpLiteral: boolean;
}

/** The parts of `@localpart:server`, `!localpart:server` or `#localpart:server`. */
export interface ScopedId {
  readonly localpart: string;
  readonly serverName: string;
}

const SERVER_NAME = /^(\[([0-9A-Fa-f:.]{2,45})\]|[0-9A-Za-z.-]{1,255})(?::(\d{1,5}))?$/;
const EMPTY_LABEL = /^\.|\.\.|\.$/;
const MODERN_LOCALPART = /^[a-z0-9._=/+-]+$/;
const HASH = /^[A-Za-z0-9_-]{43}$/;

export function fitsIdLimit(text: string): boolean {
  // A UTF-16 unit takes at most three bytes.
  return text.length <= MAX_ID_BYTES / 3 || Buffer.byteLength(text) <= MAX_ID_BYTES;
}

/** The parts of `host[:port]`, or `undefined` if it is not a server name. */
export function parseServerName(text: string): ServerName | undefined {
  const [, host, ipv6, port] = SERVER_NAME.exec(text) ?? [];
  if (host === undefined || (ipv6 === undefined ? EMPTY_LABEL.test(host) : !isIPv6(ipv6))) return undefined;
  return { host, port: port ? Number(port) : undefined, isIpLiteral: ipv6 !== undefined || isIPv4(host) };
}

function parseScoped(sigil: string, text: string): ScopedId | undefined {
  const colon = text.indexOf(":");
  if (!text.startsWith(sigil) || colon < 0 || !fitsIdLimit(text)) return undefined;
  const localpart = text.slice(1, colon);
  const serverName = text.slice(colon + 1);
  const isValid = !localpart.includes("\0") && isWellFormed(localpart) && parseServerName(serverName);
  return isValid ? { localpart, serverName } : undefined;
}

/** The parts of a user ID, or `undefined`. Historical IDs pass, as they must wherever events are received. */
export function parseUserId(text: string): ScopedId | undefined {
  return parseScoped("@", text);
}

export function isUserId(value: unknown): value is string {
  return typeof value === "string" && parseUserId(value) !== undefined;
}

/** Whether a server may give out this user ID today: its localpart has only `a-z 0-9 . _ = - / +`. */
export function isModernUserId(text: string): boolean {
  return MODERN_LOCALPART.test(parseUserId(text)?.localpart ?? "");
}

export function parseRoomAlias(text: string): ScopedId | undefined {
  return parseScoped("#", text);
}

/** Either form: `!localpart:server`, or the create event's hash from room version 12. */
export function isRoomId(value: unknown): value is string {
  if (typeof value !== "string") return false;
  return parseScoped("!", value) !== undefined || (value.startsWith("!") && HASH.test(value.slice(1)));
}

/** An event ID of the supported room versions: `$` and a reference hash. */
export function isEventId(value: unknown): value is string {
  return typeof value === "string" && value.startsWith("$") && HASH.test(value.slice(1));
}

/** What follows the first colon of an identifier, unchecked; empty if it has none. */
export function serverOf(id: string): string {
  const colon = id.indexOf(":");
  return colon < 0 ? "" : id.slice(colon + 1);
}

/** All that Synapse asks of a key in the power levels' `users`. To refuse more would split the room. */
export const isUserOutline = (text: string): boolean => /^@[^:]*:/.test(text);
