// Measures and shortens the outbox's queues that keep failing.
import { sql } from "kysely";
import type { Db, QueueKey } from "./schema.js";
import type { Transaction } from "./store.js";

/** A queue, and the size of what waits behind the batch that is being tried. */
export interface Backlog extends QueueKey {
  readonly bytes: number;
}

/** Those of the queues that have failed at least so often in a row. */
export function backlogs(db: Db, failures: number): Promise<Backlog[]> {
  return db
    .selectFrom("outbox_queues as queue")
    .select((eb) => [
      "kind",
      "destination",
      "lane",
      eb
        .selectFrom("outbox")
        .select(sql<number>`coalesce(sum(length(payload)), 0)`.as("bytes"))
        .whereRef("outbox.kind", "=", "queue.kind")
        .whereRef("outbox.destination", "=", "queue.destination")
        .whereRef("outbox.lane", "=", "queue.lane")
        .whereRef("outbox.position", ">", "queue.batch_end")
        .$asScalar()
        .$notNull()
        .as("bytes"),
    ])
    .where("failures", ">=", failures)
    .execute();
}

/** The position of the newest entry that is not within a queue's last `bytes`, or 0. */
export async function newestBeyond(db: Db, key: QueueKey, bytes: number): Promise<number> {
  const entries = db
    .selectFrom("outbox")
    .select(["position", sql<number>`sum(length(payload)) over (order by position desc)`.as("total")])
    .where((eb) => eb.and(key));
  const beyond = db
    .selectFrom(entries.as("entries"))
    .select((eb) => eb.fn.max<number | null>("position").as("position"))
    .where("total", ">", bytes);
  return (await beyond.executeTakeFirstOrThrow()).position ?? 0;
}

/** So that the write lock is not held for long. */
const DROPPED_AT_ONCE = 1000;

/**
 * Deletes some of a queue's entries up to a position, if it has still failed so often, and says how many. The batch
 * that is being tried stays, since its receiver may know it by its ID or its bytes.
 */
export async function dropOldest(
  { db }: Transaction,
  key: QueueKey,
  upTo: number,
  failures: number,
): Promise<number> {
  const head = db
    .selectFrom("outbox_queues")
    .select("batch_end")
    .where((eb) => eb.and(key))
    .where("failures", ">=", failures);
  const oldest = db
    .selectFrom("outbox")
    .select("position")
    .where((eb) => eb.and(key))
    .where("position", ">", head)
    .where("position", "<=", upTo)
    .orderBy("position")
    .limit(DROPPED_AT_ONCE);
  const { numDeletedRows } = await db.deleteFrom("outbox").where("position", "in", oldest).executeTakeFirst();
  return Number(numDeletedRows);
}

/** How many queues have failed at least so often in a row. */
export async function failingQueues(db: Db, failures: number): Promise<number> {
  const counted = db.selectFrom("outbox_queues").select((eb) => eb.fn.countAll<number>().as("size"));
  return (await counted.where("failures", ">=", failures).executeTakeFirstOrThrow()).size;
}
