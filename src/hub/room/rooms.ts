import { Turns } from "../../store/turns.js";
import type { Transaction } from "../../store/store.js";
import type { HubContext } from "../context.js";
import { HubError } from "../errors.js";
import { RoomCache } from "./cache.js";
import { loadRoom } from "./load.js";
import { checkVersions, Conflict, saveStep } from "./save.js";
import type { HubRoom } from "./standing.js";
import { Step } from "./step.js";

/** After this many lost races a step is run under the write lock, so that a busy neighbour cannot starve it. */
const OPTIMISTIC_ATTEMPTS = 2;

/** Works out a result, and notes in the step what is to be stored. It may be run again, so it has no other effect. */
export type Work<A> = (step: Step) => Promise<A>;

/** The one way to a room's state. */
export class Rooms {
  /** Each sees every step that changes something, before it is stored, and may add outbox entries and rows to it. */
  readonly observers: ((step: Step) => void | Promise<void>)[] = [];
  readonly counts = { steps: 0, conflicts: 0, loads: 0 };
  readonly cache: RoomCache;
  private readonly turns = new Turns();
  private isClosed = false;

  constructor(private readonly context: HubContext) {
    this.cache = new RoomCache(context.limits);
  }

  /**
   * Runs `work` in the room's turn, and stores all that it did in one transaction, or nothing if it throws. Its
   * result or its error is passed on only if every room that it looked at was up to date. `work` must not call
   * `run` or `Store.write`.
   */
  async run<A>(uri: string, work: Work<A>): Promise<A> {
    if (this.isClosed) throw new HubError("closed", "the hub has been closed");
    const { store } = this.context;
    return this.turns.take(uri, async () => {
      for (let attempt = 0; ; attempt++) {
        try {
          const { result, saved } = await (attempt < OPTIMISTIC_ATTEMPTS
            ? this.attempt(uri, work, attempt > 0, (save) => store.write(save))
            : store.write((transaction) => this.attempt(uri, work, true, (save) => save(transaction))));
          for (const room of saved) this.cache.put(room);
          if (saved.length > 0) this.counts.steps++;
          return result;
        } catch (error) {
          if (!(error instanceof Conflict) || attempt >= OPTIMISTIC_ATTEMPTS) throw error;
          this.counts.conflicts++;
        }
      }
    });
  }

  private async attempt<A>(
    uri: string,
    work: Work<A>,
    mayBeStale: boolean,
    inTransaction: (save: (transaction: Transaction) => Promise<HubRoom[]>) => Promise<HubRoom[]>,
  ): Promise<{ result: A; saved: HubRoom[] }> {
    const step = new Step(this.context, uri, (wanted) => this.get(wanted, mayBeStale));
    const result = await work(step).catch(async (error: unknown) => {
      await checkVersions(step.db, step.drafts);
      throw error;
    });
    if (!step.isChanged) {
      await checkVersions(step.db, step.drafts);
      return { result, saved: [] };
    }
    for (const observe of this.observers) await observe(step);
    return { result, saved: await inTransaction((transaction) => saveStep(transaction, step)) };
  }

  private async get(uri: string, mayBeStale: boolean): Promise<HubRoom | undefined> {
    const cached = this.cache.get(uri);
    if (cached && !mayBeStale) return cached;
    const room = await loadRoom(this.context, uri, cached);
    if (room) this.cache.put(room);
    else this.cache.forget(uri);
    if (room && !cached) this.counts.loads++;
    return room;
  }

  /** Takes no more work, and lets what it has finish. */
  close(): Promise<void> {
    this.isClosed = true;
    return this.turns.idle();
  }
}
