import { inBatches } from "./batches.js";
import type { Db, QueueKey, QueueRow } from "./schema.js";
import type { Transaction } from "./store.js";
import { topic } from "./watch.js";

export interface OutboxEntry extends QueueKey {
  readonly payload: Uint8Array;
}

/** The head of a queue, which one sender holds until `due_at`. */
export interface Claim extends QueueRow {
  readonly batch_end: number;
  readonly payloads: readonly Uint8Array[];
}

export interface BatchLimits {
  readonly entries: number;
  /** A batch ends before the entry that would pass this, unless that is its first. */
  readonly bytes: number;
}

const keyOf = ({ kind, destination, lane }: QueueKey): QueueKey => ({ kind, destination, lane });

export async function enqueue(transaction: Transaction, entries: readonly OutboxEntry[]): Promise<void> {
  const { db } = transaction;
  await inBatches(entries, async (batch) => {
    const rows = batch.map((one) => ({
      ...keyOf(one),
      payload: one.payload,
      position: transaction.nextPosition(),
    }));
    await db.insertInto("outbox").values(rows).execute();
    await db
      .insertInto("outbox_queues")
      .values(batch.map((entry) => ({ ...keyOf(entry), due_at: 0, failures: 0, batch_end: null })))
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    transaction.wake(topic.outbox);
  });
}

/** Each destination that has something waiting, and when its first queue is due. */
export function destinations(db: Db): Promise<{ kind: string; destination: string; due: number }[]> {
  return db
    .selectFrom("outbox_queues")
    .select((eb) => ["kind", "destination", eb.fn.min("due_at").as("due")])
    .groupBy(["kind", "destination"])
    .execute();
}

async function batchEnd(db: Db, key: QueueKey, limits: BatchLimits): Promise<number> {
  const rows = await db
    .selectFrom("outbox")
    .select((eb) => ["position", eb.fn<number>("length", ["payload"]).as("size")])
    .where((eb) => eb.and(key))
    .orderBy("position")
    .limit(limits.entries)
    .execute();
  let total = 0;
  return rows.filter(({ size }, at) => (total += size) <= limits.bytes || at === 0).at(-1)?.position ?? 0;
}

/** Takes the destination's queue that has been due longest, if one is. */
export async function claim(
  { db }: Transaction,
  to: Pick<QueueKey, "kind" | "destination">,
  { now, until, limits }: { now: number; until: number; limits: BatchLimits },
): Promise<Claim | undefined> {
  const queue = await db
    .selectFrom("outbox_queues")
    .selectAll()
    .where((eb) => eb.and({ kind: to.kind, destination: to.destination }))
    .where("due_at", "<=", now)
    .orderBy("due_at")
    .limit(1)
    .executeTakeFirst();
  if (!queue) return undefined;
  const key = keyOf(queue);
  const held = { due_at: until, batch_end: queue.batch_end ?? (await batchEnd(db, key, limits)) };
  await db
    .updateTable("outbox_queues")
    .set(held)
    .where((eb) => eb.and(key))
    .execute();
  const rows = await db
    .selectFrom("outbox")
    .select("payload")
    .where((eb) => eb.and(key))
    .where("position", "<=", held.batch_end)
    .orderBy("position")
    .execute();
  return { ...queue, ...held, payloads: rows.map(({ payload }) => payload) };
}

/** Gives a queue back. It does nothing if the claim ran out and another sender has the queue. */
export async function release(
  { db }: Transaction,
  held: Claim,
  next: Partial<Pick<QueueRow, "due_at" | "failures" | "batch_end">>,
): Promise<boolean> {
  const { numUpdatedRows } = await db
    .updateTable("outbox_queues")
    .set(next)
    .where((eb) => eb.and({ ...keyOf(held), due_at: held.due_at, batch_end: held.batch_end }))
    .executeTakeFirst();
  return numUpdatedRows > 0;
}

/** Forgets a batch that was delivered. The rest of its queue is due at `now`, behind the queues that have waited. */
export async function acknowledge(transaction: Transaction, held: Claim, now: number): Promise<void> {
  if (!(await release(transaction, held, { due_at: now, failures: 0, batch_end: null }))) return;
  const { db } = transaction;
  const key = keyOf(held);
  await db
    .deleteFrom("outbox")
    .where((eb) => eb.and(key))
    .where("position", "<=", held.batch_end)
    .execute();
  const rest = db
    .selectFrom("outbox")
    .select("position")
    .where((eb) => eb.and(key));
  await db
    .deleteFrom("outbox_queues")
    .where((eb) => eb.and([eb.and(key), eb.not(eb.exists(rest))]))
    .execute();
}

export async function outboxSize(db: Db): Promise<number> {
  const counted = db.selectFrom("outbox").select((eb) => eb.fn.countAll<number>().as("size"));
  return (await counted.executeTakeFirstOrThrow()).size;
}
