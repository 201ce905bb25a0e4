// The tables as queries see them. The migrations make them. Times are milliseconds since 1970.
import type { Kysely } from "kysely";
import type { StoredEvent } from "../matrix/room/history.js";
import type { FederationTables } from "./migrations/federation.js";
import type { ClientTables } from "./migrations/clients.js";
import type { UsageTables } from "./migrations/usage.js";

export interface RoomRow {
  uri: string;
  kind: "policy" | "mls";
  /** Counts every write to the room. It is what the optimistic check compares. */
  version: number;
  /** The Matrix room that it drives now. */
  room_id: string;
  parent: string | null;
  /** 1 once some room has named it as its parent. */
  has_dependants: number;
  /** For a fixed-membership room, the hash of its set of participants. */
  fixed_set: string | null;
}

export interface ChangeRow {
  uri: string;
  revision: number;
  time: number;
  record: string;
}

export interface MatrixRoomRow {
  room_id: string;
  /** The room that drives it, or once did. */
  uri: string | null;
  version: string;
  extremities: string;
  /** That of its last event. */
  position: number;
  joined: number;
  invited: number;
}

export interface EventRow {
  position: number;
  room_id: string;
  event_id: string;
  type: string;
  state_key: string | null;
  sender: string;
  status: StoredEvent["status"];
  pdu: string;
  /** For an accepted redaction, its target. */
  redacts: string | null;
  redacted_by: string | null;
  /** Where the state after it is not the room's at its position: JSON of a `Branch`. */
  branch: string | null;
}

export interface StateRow {
  room_id: string;
  type: string;
  state_key: string;
  /** When the place came to hold this. After a fork that can be later than the event's own position. */
  position: number;
  event_id: string;
  membership: string | null;
}

/** One change to a room's current state. A null `event_id` empties the place. */
export interface StateLogRow extends Omit<StateRow, "event_id"> {
  event_id: string | null;
  replaces: string | null;
}

/** Entries with the same three values are delivered in order. */
export interface QueueKey {
  kind: string;
  destination: string;
  lane: string;
}

export interface QueueRow extends QueueKey {
  /** When it may next be tried. A sender holds the queue by moving this ahead. */
  due_at: number;
  failures: number;
  /** The last position of the batch that is being tried, so that a retry sends the same one. */
  batch_end: number | null;
}

export interface JoinCodeRow {
  hash: string;
  uri: string;
  role: number;
  creator: string;
  expires_at: number;
  multiuser: number;
}

export interface Tables extends ClientTables, UsageTables, FederationTables {
  mimi_policy_schema: { version: number };
  settings: { name: string; value: string };
  stream: { position: number };
  rooms: RoomRow;
  changes: ChangeRow;
  snapshots: { uri: string; revision: number; data: string };
  requests: { uri: string; key: string; digest: string; answer: string; time: number };
  matrix_rooms: MatrixRoomRow;
  events: EventRow;
  current_state: StateRow;
  state_log: StateLogRow;
  outbox: QueueKey & { position: number; payload: Uint8Array };
  outbox_queues: QueueRow;
  join_codes: JoinCodeRow;
  join_claims: { uri: string; claimant: string; hash: string };
  tokens: { hash: string; user_uri: string; device_id: string; created_at: number };
}

export type Db = Kysely<Tables>;
