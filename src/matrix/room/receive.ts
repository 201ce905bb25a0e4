import { refuse } from "../auth/refusal.js";
import { authIdsOf } from "../auth/selection.js";
import { CREATE, type RoomEvent } from "../event.js";
import { addTo } from "../lists.js";
import { isServerAllowed } from "../server-acl.js";
import { hasValidContentHash } from "../signing.js";
import type { RoomHistory } from "./history.js";
import { integrate, type SoftCheck } from "./integrate.js";
import { Ledger } from "./ledger.js";
import type { MatrixRoom, RoomStep } from "./room.js";
import { type DroppedEvent, type KeySource, Verifier } from "./verify.js";

/** All that receiving events takes from the caller. */
export interface ReceiveContext extends KeySource {
  readonly history: RoomHistory;
  /** The server that sent the events. If the room's ACL denies it, all of them are dropped. */
  readonly origin?: string;
  readonly check?: SoftCheck;
}

/** A verified event that cannot be judged until the events it `needs` are there. */
export interface WaitingEvent {
  readonly event: RoomEvent;
  readonly needs: readonly string[];
}

/** What became of received events. */
export interface ReceiveStep extends RoomStep {
  /** To be kept until `RoomHistory.waitingFor` asks for them, or else sent again. */
  readonly waiting: readonly WaitingEvent[];
  /** The parents and auth events to fetch: those needed, and not themselves waiting in this step. */
  readonly missing: readonly string[];
  readonly dropped: readonly DroppedEvent[];
  /** The IDs of events that were stored already. */
  readonly known: readonly string[];
}

/** Feeds events to `integrate` as soon as their parents and auth events are there. */
class Intake {
  private readonly verifier: Verifier;
  private readonly pending = new Map<string, { event: RoomEvent; needs: Set<string> }>();
  private readonly dependents = new Map<string, string[]>();
  private readonly dropped: DroppedEvent[] = [];
  private readonly known: string[] = [];
  private readonly met = new Set<string>();

  constructor(
    private readonly ledger: Ledger,
    private readonly context: ReceiveContext,
  ) {
    this.verifier = new Verifier(ledger.room, context);
  }

  async take(inputs: Iterable<unknown>): Promise<void> {
    const { ledger } = this;
    const events = await this.verifyNew(inputs);
    const ids = events.map(({ id }) => id);
    const cited = events.flatMap(({ pdu }) => [...pdu.prev_events, ...authIdsOf(ledger.room.version, pdu)]);
    await ledger.load([...ids, ...cited]);
    await ledger.loadRedactions(ids);
    for (const event of events) {
      // An outlier keeps its stored form, which may have been redacted.
      if (await this.isPlaced(event.id)) this.known.push(event.id);
      else await this.offer(ledger.get(event.id)?.event ?? event);
    }
  }

  private async verifyNew(inputs: Iterable<unknown>): Promise<RoomEvent[]> {
    const events = new Map<string, RoomEvent>();
    for (const input of inputs) {
      const verified = await this.verifier.verify(input);
      if ("refusal" in verified) this.dropped.push(verified);
      else if (events.has(verified.id) ? hasValidContentHash(verified.pdu) : !this.met.has(verified.id))
        events.set(verified.id, verified);
    }
    for (const id of events.keys()) this.met.add(id);
    return [...events.values()];
  }

  /** Whether an event is in the graph, so that others can follow it. An outlier is only once its state is known. */
  private async isPlaced(id: string): Promise<boolean> {
    const status = this.ledger.get(id)?.status;
    return status === "outlier"
      ? (await this.ledger.knownStateAfter(id)) !== undefined
      : status !== undefined;
  }

  private async needsOf({ pdu }: RoomEvent): Promise<Set<string>> {
    const { ledger } = this;
    const needs = new Set(authIdsOf(ledger.room.version, pdu).filter((id) => !ledger.get(id)));
    for (const id of pdu.prev_events) if (!(await this.isPlaced(id))) needs.add(id);
    return needs;
  }

  private async offer(event: RoomEvent): Promise<void> {
    const create = this.ledger.room.state.get(CREATE);
    if (create && event.pdu.prev_events.length === 0) {
      const refusal = refuse("other_room", "the room has another create event");
      if (create.id === event.id) this.known.push(event.id);
      else this.dropped.push({ input: event.pdu, id: event.id, refusal });
      return;
    }
    const needs = await this.needsOf(event);
    if (needs.size === 0) return this.release(event);
    this.pending.set(event.id, { event, needs });
    for (const id of needs) addTo(this.dependents, id, event.id);
  }

  /** Integrates an event, and then each one that it was the last need of. */
  private async release(first: RoomEvent): Promise<void> {
    const ready = [first];
    for (const event of ready) {
      this.pending.delete(event.id);
      await integrate(this.ledger, event, this.context.check);
      for (const id of this.dependents.get(event.id) ?? []) {
        const dependent = this.pending.get(id);
        if (dependent?.needs.delete(event.id) && dependent.needs.size === 0) ready.push(dependent.event);
      }
    }
  }

  result(): ReceiveStep {
    const { ledger, dropped, known } = this;
    const waiting = [...this.pending.values()].map(({ event, needs }) => ({ event, needs: [...needs] }));
    const missing = [...new Set(waiting.flatMap(({ needs }) => needs))].filter((id) => !this.pending.has(id));
    return { room: ledger.room, events: ledger.processed, waiting, missing, dropped, known };
  }
}

/**
 * Takes in events from other servers, in any order, with the specification's checks. Bad events are reported and
 * never throw. Nothing is written: the caller stores the step, or discards it and keeps the old room.
 */
export async function receiveEvents(
  room: MatrixRoom,
  inputs: Iterable<unknown>,
  context: ReceiveContext,
): Promise<ReceiveStep> {
  const ledger = new Ledger(room, context.history);
  const intake = new Intake(ledger, context);
  if (context.origin !== undefined && !isServerAllowed(room.state, context.origin)) {
    const refusal = refuse("server_acl", `the room's ACL denies ${context.origin}`);
    return { ...intake.result(), dropped: Array.from(inputs, (input) => ({ input, refusal })) };
  }
  await intake.take(inputs);
  for (let woken = 0; woken < ledger.processed.length;) {
    const arrived = ledger.processed.slice(woken).map(({ event }) => event.id);
    woken = ledger.processed.length;
    await intake.take(await ledger.waitingFor(arrived));
  }
  return intake.result();
}
