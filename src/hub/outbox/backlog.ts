// Bounds what waits for a destination that is down. Refusing new entries instead would let it stop a room.
import { addTo } from "../../matrix/lists.js";
import { type Backlog, backlogs, dropOldest, type Front, fronts, newestBeyond } from "../../store/backlog.js";
import type { QueueKey } from "../../store/schema.js";
import type { HubContext } from "../context.js";
import { HubError } from "../errors.js";

/** Hears of entries that will never be delivered. */
export type GiveUp = (queue: QueueKey, entries: number, why: string) => void;

function isUnmoved(measured: readonly Front[], present: readonly Front[]): boolean {
  const byLane = new Map(present.map(({ lane, oldest }) => [lane, oldest]));
  return measured.every(({ lane, oldest }) => oldest === null || byLane.get(lane) === oldest);
}

/** Takes `excess` bytes from one destination's queues, in their order. */
async function cut(
  { store, limits }: HubContext,
  queues: readonly Backlog[],
  excess: number,
  giveUp: GiveUp,
): Promise<void> {
  const { backlogBytes, downFailures } = limits;
  const why = `the destination is down, and more than the limit backlogBytes, ${backlogBytes}, waits for it`;
  let measured: readonly Front[] = queues;
  for (const { kind, destination, lane, bytes } of queues) {
    if (excess <= 0) return;
    const queue = { kind, destination, lane };
    const upTo = await newestBeyond(store.db, queue, Math.max(0, bytes - excess));
    for (let dropped = 1; dropped > 0;) {
      const isCurrent = await store.write(async (transaction) => {
        // If another process is trimming too, or a queue has recovered, the excess is no longer what was measured.
        if (!isUnmoved(measured, await fronts(transaction.db, queue, downFailures))) return false;
        dropped = await dropOldest(transaction, queue, upTo, downFailures);
        if (dropped === 0) return true;
        // Before the commit, so that a crash cannot lose the entries and the report too.
        giveUp(queue, dropped, why);
        measured = await fronts(transaction.db, queue, downFailures);
        return true;
      });
      if (!isCurrent) return;
    }
    excess -= bytes;
  }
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
    const excess = total - backlogBytes;
    // The largest first, so that one busy room does not cost the quiet ones their commits.
    queues.sort((a, b) => b.bytes - a.bytes);
    const [first] = queues;
    if (first && excess <= 0 && total > backlogBytes / 2) {
      const { kind, destination } = first;
      const message = `${total} bytes wait for ${destination}, which is down; past the limit backlogBytes, ${backlogBytes}, the oldest will be given up`;
      context.onError(new HubError("backlog", message), { task: "watching a backlog", kind, destination });
    }
    await cut(context, queues, excess, giveUp);
    largest = Math.max(largest, Math.min(total, backlogBytes));
  }
  return largest;
}
