// A service's one queue, and the transactions that empty it.
import type { AppService } from "../../matrix/client/appservice/registration.js";
import type { OutboxEntry } from "../../store/outbox.js";
import type { Db, QueueKey } from "../../store/schema.js";
import { topic } from "../../store/watch.js";
import type { HubContext } from "../context.js";
import type { Courier } from "../outbox/dispatcher.js";
import { isSuccess, request } from "./request.js";

/** The list of a transaction in which an entry goes. Its JSON follows this and a space in the stored payload. */
type List = "events" | "ephemeral";

/** Each service is a kind of its own, so that a process which does not know a service leaves its queue alone. */
export const queueOf = ({ id }: AppService): QueueKey => ({
  kind: `appservice:${id}`,
  destination: id,
  lane: "",
});

export function entryFor(service: AppService, list: List, event: object): OutboxEntry {
  return { ...queueOf(service), payload: Buffer.from(`${list} ${JSON.stringify(event)}`) };
}

/** It depends on nothing but what is stored, so every try has the same bytes. */
function bodyOf(payloads: readonly Uint8Array[]): string {
  const entries = payloads.map((payload) => Buffer.from(payload).toString());
  const itemsOf = (list: List): string =>
    entries.flatMap((entry) => (entry.startsWith(`${list} `) ? entry.slice(list.length + 1) : [])).join(",");
  const ephemeral = itemsOf("ephemeral");
  return `{"events":[${itemsOf("events")}]${ephemeral && `,"ephemeral":[${ephemeral}]`}}`;
}

export function courierFor(service: AppService, { limits }: HubContext): Courier {
  return async ({ id, payloads, signal }) => {
    const transaction = { method: "PUT", path: `/transactions/${id}`, body: bodyOf(payloads) } as const;
    const reply = await request(service, transaction, { signal, responseBytes: limits.serviceResponseBytes });
    if (!isSuccess(reply)) throw new Error(`the application service answered ${reply.status}`);
  };
}

/** How many tries of the service's current transaction have failed. */
export async function failuresOf(db: Db, service: AppService): Promise<number> {
  const queue = await db
    .selectFrom("outbox_queues")
    .select("failures")
    .where((eb) => eb.and(queueOf(service)))
    .executeTakeFirst();
  return queue?.failures ?? 0;
}

/** Ends a long wait for the next try. A short one may be a sender's hold on the queue, and is left to run out. */
export function hasten({ store, limits }: HubContext, service: AppService): Promise<void> {
  return store.write(async (transaction) => {
    await transaction.db
      .updateTable("outbox_queues")
      .set({ due_at: 0, failures: 0 })
      .where((eb) => eb.and(queueOf(service)))
      .where("due_at", ">", Date.now() + 2 * limits.deliveryMs)
      .execute();
    transaction.wake(topic.outbox);
  });
}
