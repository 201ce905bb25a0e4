// Bounds what waits for a destination that is down. Refusing new entries instead would let it stop a room.
import { addTo } from "../../matrix/lists.js";
import { type Backlog, backlogs, dropOldest, newestBeyond } from "../../store/backlog.js";
import type { QueueKey } from "../../store/schema.js";
import type { HubContext } from "../context.js";
import { HubError } from "../errors.js";

/** Hears of entries that will never be delivered. */
export type GiveUp = (queue: QueueKey, entries: number, why: string) => void;

async function cut(
  { store, limits }: HubContext,
  queue: QueueKey,
  keep: number,
  giveUp: GiveUp,
): Promise<void> {
  const upTo = await newestBeyond(store.db, queue, keep);
  const why = `the destination is down, and more than the limit backlogBytes, ${limits.backlogBytes}, waits for it`;
  for (let dropped = 1; dropped > 0;)
    await store.write(async (transaction) => {
      dropped = await dropOldest(transaction, queue, upTo, limits.downFailures);
      // Before the commit, so that a crash cannot lose the entries and the report too.
      if (dropped > 0) giveUp(queue, dropped, why);
    });
}

/** Brings each destination back within `backlogBytes`, and gives the largest backlog that is left. */
export async function trimBacklogs(context: HubContext, giveUp: GiveUp): Promise<number> {
  const { backlogBytes, downFailures } = context.limits;
  const byDestination = new Map<string, Backlog[]>();
  for (const queue of await backlogs(context.store.db, downFailures))
    addTo(byDestination, `${queue.kind} ${queue.destination}`, queue);
  let largest = 0;
  for (const queues of byDestination.values()) {
    const total = queues.reduce((sum, { bytes }) => sum + bytes, 0);
    let excess = total - backlogBytes;
    // The largest first, so that one busy room does not cost the quiet ones their commits.
    queues.sort((a, b) => b.bytes - a.bytes);
    const [first] = queues;
    if (first && excess <= 0 && total > backlogBytes / 2) {
      const { kind, destination } = first;
      const message = `${total} bytes wait for ${destination}, which is down; past the limit backlogBytes, ${backlogBytes}, the oldest will be given up`;
      context.onError(new HubError("backlog", message), { task: "watching a backlog", kind, destination });
    }
    for (const { bytes, ...queue } of queues) {
      if (excess > 0) await cut(context, queue, Math.max(0, bytes - excess), giveUp);
      excess -= bytes;
    }
    largest = Math.max(largest, Math.min(total, backlogBytes));
  }
  return largest;
}
