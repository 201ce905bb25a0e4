import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { acknowledge, type Claim, claim, destinations, release } from "../../store/outbox.js";
import type { QueueKey } from "../../store/schema.js";
import { topic, type Watch } from "../../store/watch.js";
import type { HubContext } from "../context.js";
import { HubError } from "../errors.js";
import { type GiveUp, trimBacklogs } from "./backlog.js";

/** The head of one queue. */
export interface Batch extends QueueKey {
  /** The same for each try of these payloads, and greater for the queue's next ones. */
  readonly id: number;
  readonly payloads: readonly Uint8Array[];
  readonly signal: AbortSignal;
  /** How many tries of these payloads have failed. */
  readonly failures: number;
}

/** Delivers one kind of outbox entry. If it rejects, the batch comes again: after the error's `retryAfterMs`, if it has one. */
export type Courier = (batch: Batch) => Promise<void>;

type Destination = Pick<QueueKey, "kind" | "destination">;

/** The longest `retryAfterMs` that is heeded. */
const MAX_REQUESTED_WAIT_MS = 86_400_000;

function requestedWait(error: unknown): number {
  const wait = typeof error === "object" && error && "retryAfterMs" in error ? Number(error.retryAfterMs) : 0;
  return wait > 0 ? Math.min(wait, MAX_REQUESTED_WAIT_MS) : 0;
}

/** Empties the outbox. Each destination has senders of its own, so a dead one holds up no other. */
export class Dispatcher {
  readonly counts = { delivered: 0, failed: 0, undelivered: 0, largestBacklog: 0 };
  private readonly couriers = new Map<string, Courier>();
  private readonly senders = new Map<string, number>();
  private readonly tasks = new Set<Promise<void>>();
  private readonly stopping = new AbortController();
  private watch: Watch | undefined;

  constructor(private readonly context: HubContext) {
    setMaxListeners(0, this.stopping.signal);
  }

  /** Starts delivering the entries of one kind. */
  add(kind: string, courier: Courier): void {
    this.couriers.set(kind, courier);
    if (this.watch) return this.watch.wake();
    this.watch = this.context.store.watches.open([topic.outbox]);
    this.track(this.dispatch(this.watch));
  }

  /** Counts and reports entries that will never be delivered. */
  readonly giveUp: GiveUp = ({ kind, destination, lane }, entries, why) => {
    this.counts.undelivered += entries;
    const error = new HubError(
      "undelivered",
      `gave up ${entries} of the outbox's entries for ${destination}: ${why}`,
    );
    this.context.onError(error, { task: "giving up", kind, destination, lane, entries });
  };

  async trim(): Promise<void> {
    this.counts.largestBacklog = await trimBacklogs(this.context, this.giveUp);
  }

  /** Aborts the deliveries that are under way, and leaves them due at once for the next hub. */
  async stop(): Promise<void> {
    this.stopping.abort(new Error("the hub is closing"));
    this.watch?.close();
    while (this.tasks.size > 0) await Promise.all(this.tasks);
  }

  private get isRunning(): boolean {
    return !this.stopping.signal.aborted;
  }

  private track(task: Promise<void>): void {
    const tracked = task.finally(() => this.tasks.delete(tracked));
    this.tasks.add(tracked);
  }

  private pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.stopping.signal }).catch(() => undefined);
  }

  private async dispatch(watch: Watch): Promise<void> {
    const { store, limits, onError } = this.context;
    while (this.isRunning) {
      const started = Date.now();
      let next = Infinity;
      try {
        for (const { due, ...to } of await destinations(store.db)) {
          if (!this.couriers.has(to.kind)) continue;
          if (due <= started) this.startSender(to);
          // While a destination is being served, its other queues may fall due.
          next = Math.min(next, due <= started ? started + limits.retryMs : due);
        }
      } catch (error) {
        onError(error, { task: "reading the outbox" });
        next = started + limits.retryMs;
      }
      // However many queues there are, looking at them takes a small share of the time.
      await this.pause(Math.min(limits.retryMs, 4 * (Date.now() - started)));
      const isWoken = await watch.wait({
        ms: next === Infinity ? undefined : Math.max(1, next - Date.now()),
      });
      if (!isWoken && watch.isClosed) return;
    }
  }

  private startSender(to: Destination): void {
    const key = `${to.kind} ${to.destination}`;
    const count = this.senders.get(key) ?? 0;
    if (!this.isRunning || count >= this.context.limits.parallelDeliveries) return;
    this.senders.set(key, count + 1);
    const sending = this.send(to).catch((error: unknown) => {
      this.context.onError(error, { task: "updating the outbox", ...to });
      return this.pause(this.context.limits.retryMs);
    });
    this.track(
      sending.finally(() => {
        const left = (this.senders.get(key) ?? 1) - 1;
        if (left > 0) this.senders.set(key, left);
        else this.senders.delete(key);
        this.watch?.wake();
      }),
    );
  }

  private async send(to: Destination): Promise<void> {
    const { store, limits } = this.context;
    const batch = { entries: limits.batchMessages, bytes: limits.batchBytes };
    while (this.isRunning) {
      const held = await store.write((transaction) => {
        const now = Date.now();
        return claim(transaction, to, { now, until: now + 2 * limits.deliveryMs, limits: batch });
      });
      if (!held) return;
      this.watch?.wake();
      try {
        await this.deliver(held);
      } catch (error) {
        return this.postpone(held, error);
      }
      await store.write((transaction) => acknowledge(transaction, held, Date.now()));
      this.counts.delivered += held.payloads.length;
    }
  }

  /** Ends on time even if the courier ignores its signal. */
  private async deliver({
    kind,
    destination,
    lane,
    batch_end: id,
    payloads,
    failures,
  }: Claim): Promise<void> {
    const { deliveryMs } = this.context.limits;
    const { signal: stopping } = this.stopping;
    stopping.throwIfAborted();
    const controller = new AbortController();
    const { signal } = controller;
    const stop = (): void => controller.abort(stopping.reason);
    const timer = setTimeout(() => controller.abort(new Error(`no answer in ${deliveryMs} ms`)), deliveryMs);
    stopping.addEventListener("abort", stop);
    try {
      const aborted = new Promise((resolve) => signal.addEventListener("abort", resolve));
      const courier = this.couriers.get(kind);
      await Promise.race([courier?.({ kind, destination, lane, id, payloads, signal, failures }), aborted]);
      signal.throwIfAborted();
    } finally {
      clearTimeout(timer);
      stopping.removeEventListener("abort", stop);
    }
  }

  private async postpone(held: Claim, error: unknown): Promise<void> {
    const { store, limits, onError } = this.context;
    if (!this.isRunning)
      return void (await store.write((transaction) => release(transaction, held, { due_at: 0 })));
    const { kind, destination, lane } = held;
    const failures = held.failures + 1;
    const backoff = Math.min(
      limits.maxRetryMs,
      limits.retryMs * 2 ** held.failures * (1 + Math.random() / 4),
    );
    const waitMs = Math.ceil(Math.max(backoff, requestedWait(error)));
    this.counts.failed++;
    onError(error, { task: "delivering", kind, destination, lane, failures, waitMs });
    await store.write((transaction) => release(transaction, held, { due_at: Date.now() + waitMs, failures }));
    // The sender rests, so that a dead destination with many queues is not tried as fast as it can fail.
    await this.pause(limits.retryMs);
  }
}
