import { GroupView } from "../../mls/view.js";
import { clientsToJson, roomFromJson } from "../../policy/json/room.js";
import { userFromJson, userToJson } from "../../policy/user.js";
import { readSnapshot } from "../../store/rooms.js";
import type { Db, Tables } from "../../store/schema.js";
import type { Json } from "../../tls/json.js";
import type { HubContext } from "../context.js";
import { HubError } from "../errors.js";
import { packGroupInfo, unpackGroupInfo } from "../mls/stored.js";
import { type Standing, type Tail, Users } from "./standing.js";
import { deserialize, fromBase64, reading, serialize, toBase64 } from "./stored.js";

/** Replaying a handshake message checks its signatures, so it costs more than its size says. */
const MAX_MLS_RECORDS = 32;

type Snapshot = { readonly barred: readonly Json[]; readonly isDestroyed: boolean } & (
  | { readonly dictionary: string; readonly clients: Json }
  | { readonly view: string; readonly groupInfo: string }
);

/** By size, so that snapshots take no more writing than the changes do, and a load no more than two snapshots. */
export function isSnapshotDue({ limits }: HubContext, { group }: Standing, tail: Tail): boolean {
  if (group && tail.records >= MAX_MLS_RECORDS) return true;
  return tail.bytes > Math.max(limits.snapshotBytes, tail.snapshotBytes);
}

export function snapshotOf({ policy, group, barred, isDestroyed }: Standing): string {
  const state = group
    ? { view: toBase64(group.view.save()), groupInfo: packGroupInfo(group.groupInfo) }
    : { dictionary: Buffer.from(policy.dictionary()).toString("hex"), clients: clientsToJson(policy) };
  return serialize({ ...state, barred: barred.list().map(userToJson), isDestroyed } satisfies Snapshot);
}

export async function storedSnapshot(
  db: Db,
  uri: string,
  which: "first" | "last",
): Promise<Tables["snapshots"]> {
  const row = await readSnapshot(db, uri, which);
  if (!row || (which === "first" && row.revision !== 1))
    throw new HubError("damaged", `the ${which} snapshot of ${uri} is missing`);
  return row;
}

export function restoreSnapshot(context: HubContext, row: Tables["snapshots"]): Standing {
  return reading(row, () => {
    const snapshot = deserialize<Snapshot>(row.data);
    const rest = { barred: new Users(snapshot.barred.map(userFromJson)), isDestroyed: snapshot.isDestroyed };
    if ("dictionary" in snapshot) {
      const { dictionary, clients } = snapshot;
      return { ...rest, policy: roomFromJson({ dictionary, clients }, context.policy), group: undefined };
    }
    const view = GroupView.restore(fromBase64(snapshot.view), context.groups);
    return {
      ...rest,
      policy: view.room,
      group: { view, groupInfo: unpackGroupInfo(view, snapshot.groupInfo) },
    };
  });
}
