import { notFound } from "../../../matrix/client/errors.js";
import { getProfileField } from "../../../matrix/client/profiles.js";
import * as s from "../../../matrix/client/shape.js";
import type { JsonObject } from "../../../matrix/json.js";
import type { Db } from "../../../store/schema.js";
import type { Clients } from "../clients.js";
import { objectIn } from "../stored.js";
import { userExists } from "./devices.js";

/** A local user's profile. It is empty until the user sets a field. */
export async function profileOf(db: Db, userId: string): Promise<JsonObject> {
  const row = await db
    .selectFrom("profiles")
    .select("profile")
    .where("user_id", "=", userId)
    .executeTakeFirst();
  return row ? objectIn(row.profile) : {};
}

/** Anyone's profile, whole or one field of it. */
export async function lookUpProfile(clients: Clients, userId: string, key?: string): Promise<JsonObject> {
  s.readParam(s.userId, userId, "userId");
  const profile = clients.isLocal(userId)
    ? (await userExists(clients, userId)) && (await profileOf(clients.store.db, userId))
    : await clients.hooks.foreign?.profileOf?.(userId);
  if (!profile) throw notFound(`There is no profile for ${userId}`);
  return key === undefined ? profile : getProfileField(profile, key);
}
