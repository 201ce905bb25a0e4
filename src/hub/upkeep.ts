import type { HubContext } from "./context.js";

export const UPKEEP_MS = 600_000;

/** Forgets the answers and the join codes whose time is up. */
export function forgetExpired({ store, limits, now }: HubContext): Promise<void> {
  return store.write(async ({ db }) => {
    const time = now();
    await db
      .deleteFrom("requests")
      .where("time", "<", time - limits.requestMs)
      .execute();
    await db.deleteFrom("join_codes").where("expires_at", "<=", time).execute();
    await db
      .deleteFrom("join_claims")
      .where("hash", "not in", db.selectFrom("join_codes").select("hash"))
      .execute();
  });
}
