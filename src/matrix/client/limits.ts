import type { Json } from "../json.js";

/** Bounds on what a client may ask for. Each function that applies one takes a replacement for these. */
export const CLIENT_LIMITS = {
  requestsPerMinute: 60_000,
  bodyBytes: 1 << 20,
  bodyDepth: 100,
  defaultPageSize: 10,
  pageSize: 1000,
  /** How many events a page may pass over, before it ends short. */
  skippedEvents: 5000,
  /** How many of an event's latest edits, and of its latest references, count for its aggregations. */
  bundledRelations: 100,
  syncTimeoutMs: 60_000,
  filterListLength: 10_000,
  filterWildcards: 100,
  createRoomEntries: 1000,
  toDeviceMessages: 10_000,
  toDeviceBytes: 65_536,
  toDevicePerSync: 100,
  accountDataBytes: 1 << 20,
  typingMs: 120_000,
  statusBytes: 1024,
  presenceIdleMs: 300_000,
  /** Longer than `syncTimeoutMs`, so that a waiting client stays online. */
  presenceSyncGraceMs: 90_000,
  /** Longer than `presenceIdleMs`, so that a client that never syncs goes idle first. */
  presenceActivityGraceMs: 600_000,
};

/** Bounds on what Matrix clients may ask for, and the timing of presence. */
export type ClientLimits = Readonly<typeof CLIENT_LIMITS>;

export const jsonBytes = (value: Json): number => Buffer.byteLength(JSON.stringify(value));
