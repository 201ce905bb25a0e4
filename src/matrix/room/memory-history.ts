import type { Pdu, RoomEvent } from "../event.js";
import { redactionTarget } from "../redaction.js";
import { addTo } from "../lists.js";
import type { RoomState } from "../state/room-state.js";
import type { RoomHistory, StoredEvent } from "./history.js";
import type { ReceiveStep, WaitingEvent } from "./receive.js";
import type { RoomStep } from "./room.js";

/** One room's history in memory, for tools and tests, and as the model of what a store must keep. */
export class MemoryHistory implements RoomHistory {
  private readonly stored = new Map<string, StoredEvent>();
  private readonly states = new Map<string, RoomState>();
  private readonly redactions = new Map<string, RoomEvent[]>();
  private readonly waiting = new Map<string, WaitingEvent>();
  private readonly waitingByNeed = new Map<string, Set<Pdu>>();

  /** Beyond `maxWaiting` events that lack parents, the oldest is forgotten and must be received again. */
  constructor(private readonly maxWaiting = 10_000) {}

  /** Stores a step of any kind. */
  record(step: RoomStep & Partial<Pick<ReceiveStep, "waiting">> & { outliers?: readonly RoomEvent[] }): void {
    for (const event of step.outliers ?? [])
      if (!this.stored.has(event.id)) this.stored.set(event.id, { event, status: "outlier" });
    for (const { event, status, stateAfter, redactions } of step.events) {
      this.stopWaiting(event.id);
      this.stored.set(event.id, { event, status });
      this.states.set(event.id, stateAfter);
      const target = redactionTarget(step.room.version, event.pdu);
      if (status === "accepted" && target !== undefined) addTo(this.redactions, target, event);
      for (const { event: redacted } of redactions) {
        const old = this.stored.get(redacted.id);
        if (old) this.stored.set(redacted.id, { ...old, event: redacted });
      }
    }
    for (const entry of step.waiting ?? []) this.wait(entry);
  }

  private wait(entry: WaitingEvent): void {
    this.stopWaiting(entry.event.id);
    this.waiting.set(entry.event.id, entry);
    for (const id of entry.needs)
      this.waitingByNeed.set(id, (this.waitingByNeed.get(id) ?? new Set()).add(entry.event.pdu));
    const [oldest] = this.waiting.size > this.maxWaiting ? this.waiting.keys() : [];
    if (oldest !== undefined) this.stopWaiting(oldest);
  }

  private stopWaiting(id: string): void {
    const entry = this.waiting.get(id);
    if (!entry) return;
    this.waiting.delete(id);
    for (const need of entry.needs) {
      const others = this.waitingByNeed.get(need);
      if (others?.delete(entry.event.pdu) && others.size === 0) this.waitingByNeed.delete(need);
    }
  }

  events(ids: readonly string[]): StoredEvent[] {
    return ids.flatMap((id) => this.stored.get(id) ?? []);
  }

  stateAfter(id: string): RoomState | undefined {
    return this.states.get(id);
  }

  redactionsOf(ids: readonly string[]): RoomEvent[] {
    return ids.flatMap((id) => this.redactions.get(id) ?? []);
  }

  waitingFor(ids: readonly string[]): Pdu[] {
    return [...new Set(ids.flatMap((id) => [...(this.waitingByNeed.get(id) ?? [])]))];
  }
}
