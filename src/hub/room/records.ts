// The entries of a room's log. Each holds enough to judge its change again.
import { changeToJson } from "../../policy/json/verdict.js";
import type { Change } from "../../policy/update.js";
import { type User, userFromJson, userToJson } from "../../policy/user.js";
import type { ChangeRow } from "../../store/schema.js";
import type { Json, JsonObject } from "../../tls/json.js";
import { deserialize, reading, serialize } from "./stored.js";

/** Whose each credential was found to be, by its hash. */
export type Identities = Readonly<Record<string, JsonObject>>;

/** What happened. Users, senders and updates are in their JSON forms, and MLS structs in base64. */
export type Deed =
  | { readonly kind: "created" }
  | { readonly kind: "updated"; readonly update: JsonObject }
  | { readonly kind: "proposed"; readonly messages: readonly string[]; readonly identities: Identities }
  | {
      readonly kind: "committed";
      readonly message: string;
      readonly identities: Identities;
      /** Without the dictionary and the like, which follow from the commit. */
      readonly groupInfo: string;
      readonly joinCodeRole?: number;
    }
  | { readonly kind: "evicted"; readonly users: readonly Json[] }
  | { readonly kind: "barred"; readonly users: readonly Json[] }
  /** Without a sender, it went with its parent. */
  | { readonly kind: "destroyed"; readonly sender?: JsonObject; readonly reason?: string };

export type LogRecord = Deed & { readonly actor: Json; readonly changes: readonly JsonObject[] };

/** One accepted change to a room. */
export interface LogEntry {
  /** Counts from 1, without a gap. */
  readonly revision: number;
  /** Milliseconds since 1970. */
  readonly time: number;
  /** `evicted` and `barred` follow from a change to the room's parent. */
  readonly kind: "created" | "updated" | "proposed" | "committed" | "evicted" | "barred" | "destroyed";
  readonly actor: User;
  readonly changes: readonly Change[];
  /** For `barred`: everyone who is barred from now on. */
  readonly barred?: readonly User[];
  /** For `destroyed`, if one was given. */
  readonly reason?: string;
}

export function writeRecord(deed: Deed, actor: User, changes: readonly Change[]): string {
  return serialize({ ...deed, actor: userToJson(actor), changes: changes.map(changeToJson) });
}

export const readRecord = (row: ChangeRow): LogRecord => deserialize<LogRecord>(row.record);

export function changeFromJson({ actor, user, ...rest }: JsonObject): Change {
  // The other fields are as `changeToJson` left them.
  return {
    ...rest,
    actor: userFromJson(actor),
    ...(user !== undefined && { user: userFromJson(user) }),
  } as Change;
}

export function entryOf(row: ChangeRow): LogEntry {
  return reading(row, () => {
    const record = readRecord(row);
    return {
      revision: row.revision,
      time: row.time,
      kind: record.kind,
      actor: userFromJson(record.actor),
      changes: record.changes.map(changeFromJson),
      ...(record.kind === "barred" && { barred: record.users.map(userFromJson) }),
      ...(record.kind === "destroyed" && record.reason !== undefined && { reason: record.reason }),
    };
  });
}

export function entryToJson({ actor, changes, barred, ...rest }: LogEntry): JsonObject {
  return {
    ...rest,
    actor: userToJson(actor),
    changes: changes.map(changeToJson),
    ...(barred && { barred: barred.map(userToJson) }),
  };
}
