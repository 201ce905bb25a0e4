// Accounts are the embedder's. The hub knows a device that has synced, or that has one of the hub's own tokens.
import { userOfId } from "../../../bridge/user-ids.js";
import type { Db } from "../../../store/schema.js";
import type { Clients } from "../clients.js";
import { checkQuota } from "../quotas.js";
import type { Session } from "../session.js";

export async function devicesOf({ hub }: Clients, db: Db, userId: string): Promise<string[]> {
  const uri = userOfId(userId, hub.serverName);
  const rows = await db
    .selectFrom("devices")
    .select("device_id")
    .where("user_id", "=", userId)
    .union(
      db
        .selectFrom("tokens")
        .select("device_id")
        .where("user_uri", "=", typeof uri === "string" ? uri : ""),
    )
    .execute();
  return rows.map(({ device_id }) => device_id);
}

export async function noteDevice({ clients, userId, deviceId }: Session): Promise<void> {
  if ((await devicesOf(clients, clients.store.db, userId)).includes(deviceId)) return;
  await clients.store.write(async ({ db }) => {
    await db
      .insertInto("devices")
      .values({ user_id: userId, device_id: deviceId })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    await checkQuota(clients, db, "devices", userId);
  });
}

/** Whether a local user has a device, a profile or a room, or an application service says that it exists. */
export async function userExists(clients: Clients, userId: string): Promise<boolean> {
  const { db } = clients.store;
  if ((await devicesOf(clients, db, userId)).length > 0) return true;
  const traces = await db
    .selectFrom("profiles")
    .select("user_id")
    .where("user_id", "=", userId)
    .unionAll(
      db
        .selectFrom("current_state")
        .select("state_key as user_id")
        .where("state_key", "=", userId)
        .where("membership", "=", "join"),
    )
    .limit(1)
    .execute();
  return traces.length > 0 || ((await clients.hooks.queryUser?.(userId)) ?? false);
}
