import { MatrixApiError } from "../errors.js";
import { parseFilter, parseRoomEventFilter, type Filter, type RoomEventFilter } from "../filters/parse.js";
import { CLIENT_LIMITS, type ClientLimits } from "../limits.js";
import { type PresenceState, presenceState } from "../presence.js";
import * as s from "../shape.js";
import { parseJsonObject } from "./body.js";

/** A request's query parameters, decoded. */
export type Query = Readonly<Record<string, string | undefined>>;

const digits = s.textThat("a whole number, 0 or more", (text) => /^\d{1,15}$/.test(text));
const token = s.textThat("a pagination token", (text) => /^[\w.=-]{1,1024}$/.test(text));
const bool = s.oneOf("true", "false");
const direction = s.oneOf("b", "f");
const membership = s.oneOf("join", "invite", "knock", "leave", "ban");

/** An empty parameter counts as absent. */
function optional<A>(query: Query, name: string, shape: s.Shape<A>): A | undefined {
  return query[name] ? s.readParam(shape, query[name], name) : undefined;
}

function pageSize(query: Query, limits: ClientLimits, fallback = limits.defaultPageSize): number {
  return Math.min(Number(optional(query, "limit", digits) ?? fallback), limits.pageSize);
}

/** The token from an `Authorization` header, or from the `access_token` that older bridges send. */
export function parseAccessToken(authorization: string | undefined, query: Query): string {
  const found = authorization ? /^Bearer +(\S+)$/i.exec(authorization)?.[1] : query.access_token;
  if (!found) throw new MatrixApiError("M_MISSING_TOKEN", "Send the header Authorization: Bearer TOKEN");
  return found;
}

export interface SyncQuery {
  readonly since?: string;
  /** An inline filter, or the ID of a stored one. */
  readonly filter: Filter | string;
  readonly fullState: boolean;
  readonly useStateAfter: boolean;
  readonly setPresence: PresenceState;
  readonly timeoutMs: number;
}

export function parseSyncQuery(query: Query, limits = CLIENT_LIMITS): SyncQuery {
  const filter = query.filter || "{}";
  return {
    since: optional(query, "since", token),
    filter: filter.startsWith("{")
      ? parseFilter(parseJsonObject(filter, limits), limits)
      : s.readParam(s.label, filter, "filter"),
    fullState: optional(query, "full_state", bool) === "true",
    useStateAfter: optional(query, "use_state_after", bool) === "true",
    setPresence: optional(query, "set_presence", presenceState) ?? "online",
    timeoutMs: Math.min(Number(optional(query, "timeout", digits) ?? 0), limits.syncTimeoutMs),
  };
}

export interface PageQuery {
  readonly from?: string;
  readonly to?: string;
  readonly dir: "b" | "f";
  readonly limit: number;
}

function page(query: Query, limit: number): PageQuery {
  const dir = optional(query, "dir", direction) ?? "b";
  return { from: optional(query, "from", token), to: optional(query, "to", token), dir, limit };
}

export function parseContextQuery(
  query: Query,
  limits = CLIENT_LIMITS,
): { limit: number; filter: RoomEventFilter } {
  const filter = parseRoomEventFilter(parseJsonObject(query.filter ?? "", limits), limits);
  return { limit: pageSize(query, limits, filter.limit), filter };
}

export function parseMessagesQuery(
  query: Query,
  limits = CLIENT_LIMITS,
): PageQuery & { filter: RoomEventFilter } {
  s.readParam(direction, query.dir, "dir");
  const { limit, filter } = parseContextQuery(query, limits);
  return { ...page(query, limit), filter };
}

export function parseRelationsQuery(query: Query, limits = CLIENT_LIMITS): PageQuery & { recurse: boolean } {
  return { ...page(query, pageSize(query, limits)), recurse: optional(query, "recurse", bool) === "true" };
}

export function parseThreadsQuery(
  query: Query,
  limits = CLIENT_LIMITS,
): { from?: string; limit: number; include: "all" | "participated" } {
  const include = optional(query, "include", s.oneOf("all", "participated")) ?? "all";
  return { from: optional(query, "from", token), limit: pageSize(query, limits), include };
}

/** Given both `membership` and `not_membership`, a member need meet only one. */
export function parseMembersQuery(query: Query): { at?: string; wants: (membership: string) => boolean } {
  const only = optional(query, "membership", membership);
  const except = optional(query, "not_membership", membership);
  return {
    at: optional(query, "at", token),
    wants: (value) => value === only || (except ? value !== except : !only),
  };
}

/** The `ts` with which an application service dates an event. Ignore it from anyone else. */
export function parseTimestamp(query: Query): number | undefined {
  const ts = optional(query, "ts", digits);
  return ts === undefined ? undefined : Number(ts);
}
