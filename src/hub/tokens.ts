// Bearer tokens, for a server that has no accounts of its own. Only their hashes are stored.
import { randomBytes } from "node:crypto";
import type { Store } from "../store/store.js";
import { digestOf, newSecret } from "./secrets.js";

/** Whose a token is. */
export interface TokenHolder {
  /** A URI. */
  readonly user: string;
  readonly deviceId: string;
}

/** By default each token is a new device. */
export async function issueToken(
  store: Store,
  user: string,
  deviceId = randomBytes(6).toString("hex").toUpperCase(),
): Promise<TokenHolder & { readonly token: string }> {
  const token = newSecret("mpt");
  const row = { hash: digestOf(token), user_uri: user, device_id: deviceId, created_at: Date.now() };
  await store.write(({ db }) => db.insertInto("tokens").values(row).execute());
  return { token, user, deviceId };
}

export function holderOfToken(store: Store, token: string): Promise<TokenHolder | undefined> {
  return store.db
    .selectFrom("tokens")
    .select(["user_uri as user", "device_id as deviceId"])
    .where("hash", "=", digestOf(token))
    .executeTakeFirst();
}

/** Revokes a user's tokens, or those of one device, and says how many there were. */
export async function revokeTokens(store: Store, user: string, deviceId?: string): Promise<number> {
  const { numDeletedRows } = await store.write(({ db }) =>
    db
      .deleteFrom("tokens")
      .where((eb) => eb.and({ user_uri: user, device_id: deviceId }))
      .executeTakeFirst(),
  );
  return Number(numDeletedRows);
}
