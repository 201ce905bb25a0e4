import { MatrixError } from "../errors.js";
import { CREATE, type Pdu, type RoomEvent, roomIdOf } from "../event.js";
import { redactionTarget } from "../redaction.js";
import { addTo } from "../lists.js";
import { AuthIndex } from "../resolution/auth-index.js";
import type { Loading } from "../resolution/loading.js";
import { resolution } from "../resolution/resolve.js";
import type { RoomState } from "../state/room-state.js";
import type { Awaitable, RoomHistory, StoredEvent } from "./history.js";
import type { MatrixRoom, ProcessedEvent } from "./room.js";

const IDS_PER_LOOKUP = 500;

async function inBatches<Found>(
  ids: readonly string[],
  lookUp: (batch: readonly string[]) => Awaitable<Iterable<Found>>,
): Promise<Found[]> {
  const found: Found[] = [];
  for (let at = 0; at < ids.length; at += IDS_PER_LOOKUP)
    for (const item of await lookUp(ids.slice(at, at + IDS_PER_LOOKUP))) found.push(item);
  return found;
}

/** By the create event, which each value of a room hands on to the next. So an index is freed with its room. */
const indexes = new WeakMap<RoomEvent, AuthIndex>();

function indexOf({ state, version }: MatrixRoom): AuthIndex {
  const create = state.get(CREATE);
  const index = (create && indexes.get(create)) ?? new AuthIndex(version);
  if (create) indexes.set(create, index);
  return index;
}

/** One step's view of a room: the caller's history, read once, under what the step has done so far. */
export class Ledger {
  readonly processed: ProcessedEvent[] = [];
  private readonly events = new Map<string, StoredEvent | undefined>();
  private readonly states = new Map<string, RoomState | undefined>();
  private readonly redactions = new Map<string, RoomEvent[]>();

  constructor(
    public room: MatrixRoom,
    private readonly history: RoomHistory,
  ) {
    const [only, ...others] = room.extremities;
    if (only && others.length === 0) this.states.set(only.id, room.state);
  }

  /** Reads these events from the history, after which `get` knows them. */
  async load(ids: Iterable<string>): Promise<void> {
    const unread = [...new Set(ids)].filter((id) => !this.events.has(id));
    for (const id of unread) this.events.set(id, undefined);
    for (const stored of await inBatches(unread, (batch) => this.history.events(batch)))
      if (roomIdOf(stored.event) === this.room.id) this.events.set(stored.event.id, stored);
  }

  get(id: string): StoredEvent | undefined {
    return this.events.get(id);
  }

  async fetch(ids: readonly string[]): Promise<StoredEvent[]> {
    await this.load(ids);
    return ids.flatMap((id) => this.get(id) ?? []);
  }

  async knownStateAfter(id: string): Promise<RoomState | undefined> {
    if (!this.states.has(id)) this.states.set(id, await this.history.stateAfter(id));
    return this.states.get(id);
  }

  async stateAfter(id: string): Promise<RoomState> {
    const state = await this.knownStateAfter(id);
    if (!state) throw new MatrixError("invalid_room", `the history has no state after ${id}`);
    return state;
  }

  async statesAfter(ids: readonly string[]): Promise<RoomState[]> {
    const states: RoomState[] = [];
    for (const id of ids) states.push(await this.stateAfter(id));
    return states;
  }

  resolve(states: readonly RoomState[]): Promise<RoomState> {
    return this.withIndex((index) => resolution(this.room.version, states, index));
  }

  /** Runs work on the room's index of auth chains, and reads the events that it asks for. */
  async withIndex<Result>(start: (index: AuthIndex) => Loading<Result>): Promise<Result> {
    const work = start(indexOf(this.room));
    let step = work.next();
    while (!step.done) step = work.next((await this.fetch(step.value)).map(({ event }) => event));
    return step.value;
  }

  /** Reads the stored redactions of these events, after which `redactionsOf` knows them. */
  async loadRedactions(ids: readonly string[]): Promise<void> {
    for (const event of await inBatches(ids, (batch) => this.history.redactionsOf(batch)))
      this.noteRedaction(event);
  }

  private noteRedaction(event: RoomEvent): void {
    const target = redactionTarget(this.room.version, event.pdu);
    if (target !== undefined) addTo(this.redactions, target, event);
  }

  redactionsOf(id: string): readonly RoomEvent[] {
    return this.redactions.get(id) ?? [];
  }

  waitingFor(ids: readonly string[]): Promise<Pdu[]> {
    return inBatches(ids, (batch) => this.history.waitingFor(batch));
  }

  /** Enters an event and the room that it leads to. */
  record(processed: ProcessedEvent, room: MatrixRoom): void {
    const { event, status, stateAfter, redactions } = processed;
    this.room = room;
    this.processed.push(processed);
    this.events.set(event.id, { event, status });
    this.states.set(event.id, stateAfter);
    if (status === "accepted") this.noteRedaction(event);
    for (const { event: redacted } of redactions) {
      const old = this.get(redacted.id);
      if (old) this.events.set(redacted.id, { ...old, event: redacted });
    }
  }
}
