import type { JsonObject } from "../json.js";
import { MatrixApiError } from "./errors.js";
import type { Filterable } from "./filters/parse.js";
import { CLIENT_LIMITS } from "./limits.js";
import * as s from "./shape.js";

export const presenceState = s.oneOf("online", "unavailable", "offline");
export type PresenceState = "online" | "unavailable" | "offline";

/** All that is stored of one user's presence. What others see follows from this and the time. */
export type PresenceRecord = {
  readonly devices: readonly { readonly id: string; readonly isIdle: boolean; readonly until: number }[];
  /** For another server's user, what that server last said. */
  readonly reported?: { readonly state: PresenceState; readonly until: number };
  readonly lastActive?: number;
  readonly statusMsg?: string;
};

export const NEVER_SEEN: PresenceRecord = { devices: [] };

export type PresenceSignal =
  /** `PUT /presence/{userId}/status`. Without a status message, the old one is cleared. */
  | { readonly kind: "set"; readonly presence: PresenceState; readonly statusMsg?: string }
  /** The start of a `/sync`, with its `set_presence`. */
  | { readonly kind: "sync"; readonly presence: PresenceState }
  /** Something that a person did, such as sending a message. */
  | { readonly kind: "activity"; readonly presence?: undefined };

export function parsePresence(body: unknown, limits = CLIENT_LIMITS): PresenceSignal {
  const given = s.readBody(s.object({ presence: presenceState }, { status_msg: s.text }), body, "body");
  if (Buffer.byteLength(given.status_msg ?? "") > limits.statusBytes)
    throw new MatrixApiError("M_TOO_LARGE", `body.status_msg is longer than ${limits.statusBytes} bytes`);
  return { kind: "set", presence: given.presence, statusMsg: given.status_msg || undefined };
}

export function applyPresence(
  record: PresenceRecord,
  deviceId: string,
  signal: PresenceSignal,
  now: number,
  limits = CLIENT_LIMITS,
): PresenceRecord {
  const { kind, presence = "online" } = signal;
  if (kind === "sync" && presence === "offline") return record;
  const connected = record.devices.filter(({ until }) => until > now);
  const before = connected.find(({ id }) => id === deviceId);
  const grace = kind === "sync" ? limits.presenceSyncGraceMs : limits.presenceActivityGraceMs;
  const device = {
    id: deviceId,
    isIdle: presence !== "online",
    until: Math.max(now + grace, before?.until ?? 0),
  };
  // Polling is not activity, or nobody would ever be idle. Coming online is.
  const isActive = presence === "online" && (kind !== "sync" || before?.isIdle !== false);
  return {
    devices: [...connected.filter((other) => other !== before), ...(presence === "offline" ? [] : [device])],
    lastActive: isActive ? now : record.lastActive,
    statusMsg: signal.kind === "set" ? signal.statusMsg : record.statusMsg,
  };
}

/** The state of the user's most available device. */
export function presenceAt(record: PresenceRecord, now: number, limits = CLIENT_LIMITS): PresenceState {
  const connected = record.devices.filter(({ until }) => until > now);
  if (connected.length === 0)
    return record.reported && record.reported.until > now ? record.reported.state : "offline";
  const isRecent = now < (record.lastActive ?? -Infinity) + limits.presenceIdleMs;
  return isRecent && connected.some(({ isIdle }) => !isIdle) ? "online" : "unavailable";
}

/** When the state will change if no signal comes first: the time for which to set a timer. */
export function nextPresenceChange(
  record: PresenceRecord,
  now: number,
  limits = CLIENT_LIMITS,
): number | undefined {
  const current = presenceAt(record, now, limits);
  return [
    (record.lastActive ?? -Infinity) + limits.presenceIdleMs,
    record.reported?.until ?? -Infinity,
    ...record.devices.map(({ until }) => until),
  ]
    .sort((a, b) => a - b)
    .find((time) => time > now && presenceAt(record, time, limits) !== current);
}

/** The body of `GET /presence/{userId}/status`. */
export function presenceStatus(record: PresenceRecord, now: number, limits = CLIENT_LIMITS): JsonObject {
  const presence = presenceAt(record, now, limits);
  return {
    presence,
    currently_active: presence === "online",
    ...(record.lastActive !== undefined && { last_active_ago: Math.max(0, now - record.lastActive) }),
    ...(record.statusMsg !== undefined && { status_msg: record.statusMsg }),
  };
}

/** An `m.presence` event, from `presenceStatus` and `memberProfile`. */
export function presenceEvent(sender: string, status: JsonObject, profile: JsonObject): Filterable {
  return { type: "m.presence", sender, content: { ...profile, ...status } };
}
