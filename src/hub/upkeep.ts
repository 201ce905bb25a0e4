import type { HubContext } from "./context.js";
import type { Dispatcher } from "./outbox/dispatcher.js";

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

/** What a hub does every `UPKEEP_MS`. */
export async function keepUp(context: HubContext, dispatcher: Dispatcher): Promise<void> {
  const failed = (task: string) => (error: unknown) => context.onError(error, { task });
  await forgetExpired(context).catch(failed("forgetting what has expired"));
  await dispatcher.trim().catch(failed("bounding the outbox"));
}
