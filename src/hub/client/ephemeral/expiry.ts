// Typing and presence run out by themselves. Whichever process notices first writes that to the stream.
import type { Transaction } from "../../../store/store.js";
import type { Clients } from "../clients.js";
import { isClosing } from "../errors.js";
import { storePresence } from "./presence.js";
import { storeTyping } from "./typing.js";

/** So that a backlog does not hold the write lock for long. */
const ROWS_PER_WRITE = 200;

async function nextExpiry({ store }: Clients): Promise<number> {
  const times = [];
  for (const table of ["typing", "presence"] as const) {
    const soonest = store.db
      .selectFrom(table)
      .select("due_at")
      .where("due_at", "is not", null)
      .orderBy("due_at");
    times.push((await soonest.limit(1).executeTakeFirst())?.due_at ?? Infinity);
  }
  return Math.min(...times);
}

async function expire(clients: Clients, transaction: Transaction): Promise<void> {
  const [{ db }, now] = [transaction, clients.hub.now()];
  const typists = await db
    .selectFrom("typing")
    .selectAll()
    .where("due_at", "<=", now)
    .limit(ROWS_PER_WRITE)
    .execute();
  for (const { room_id, user_id } of typists) await storeTyping(clients, transaction, room_id, user_id, 0);
  const users = await db
    .selectFrom("presence")
    .select("user_id")
    .where("due_at", "<=", now)
    .limit(ROWS_PER_WRITE)
    .execute();
  for (const { user_id } of users) await storePresence(clients, transaction, user_id, (record) => record);
}

/** Publishes what has run out, and sets the alarm for what will. */
export async function settleExpired(clients: Clients): Promise<void> {
  const { store, hub, alarm } = clients;
  let next = await nextExpiry(clients);
  if (next <= hub.now()) {
    await store.write((transaction) => expire(clients, transaction));
    next = await nextExpiry(clients);
  }
  const report = (error: unknown): void => {
    if (!isClosing(error)) hub.onError(error, { task: "ending typing and presence" });
  };
  if (next < Infinity)
    alarm.set(Math.max(1, next - hub.now()), () => void settleExpired(clients).catch(report));
}
