// Measures and shortens the outbox's queues that keep failing.
import { type ExpressionBuilder, type SelectQueryBuilder, sql } from "kysely";
import type { Db, QueueKey, QueueRow, Tables } from "./schema.js";
import type { Transaction } from "./store.js";

/** A queue, and the position of the oldest entry that waits behind the batch that is being tried. */
export interface Front extends QueueKey {
  readonly oldest: number | null;
}

/** With the size of all that waits there. */
export interface Backlog extends Front {
  readonly bytes: number;
}

type WithQueue = Tables & { queue: QueueRow };

const waitingIn = (
  eb: ExpressionBuilder<WithQueue, "queue">,
): SelectQueryBuilder<WithQueue, "queue" | "outbox", object> =>
  eb
    .selectFrom("outbox")
    .whereRef("outbox.kind", "=", "queue.kind")
    .whereRef("outbox.destination", "=", "queue.destination")
    .whereRef("outbox.lane", "=", "queue.lane")
    .whereRef("outbox.position", ">", "queue.batch_end");

/** The queues that have failed at least so often in a row. */
const failing = (db: Db, failures: number): SelectQueryBuilder<WithQueue, "queue", Front> =>
  db
    .selectFrom("outbox_queues as queue")
    .select((eb) => [
      "kind",
      "destination",
      "lane",
      waitingIn(eb).select("position").orderBy("position").limit(1).as("oldest"),
    ])
    .where("failures", ">=", failures);

export function backlogs(db: Db, failures: number): Promise<Backlog[]> {
  const bytes = sql<number>`coalesce(sum(length(payload)), 0)`.as("bytes");
  return failing(db, failures)
    .select((eb) => waitingIn(eb).select(bytes).$asScalar().$notNull().as("bytes"))
    .execute();
}

/** Those of one destination. It costs the same however much waits. */
export function fronts(db: Db, { kind, destination }: QueueKey, failures: number): Promise<Front[]> {
  return failing(db, failures)
    .where((eb) => eb.and({ kind, destination }))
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
