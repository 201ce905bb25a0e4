import { authIdsOf } from "../auth/selection.js";
import { MatrixError } from "../errors.js";
import type { RoomEvent } from "../event.js";
import { RoomState, type StateChange } from "../state/room-state.js";
import type { RoomVersion } from "../versions.js";
import { Chains, NO_SERIAL, type Serial } from "./chains.js";
import { absentAuthEvent, type Loading } from "./loading.js";

/**
 * What has been learnt of one room's auth graph, so that the next resolution need not read it again. An event's ID fixes
 * its auth events, so nothing here goes stale, whatever becomes of the step that learnt it.
 */
export class AuthIndex {
  readonly chains = new Chains();
  private readonly serials = new Map<string, Serial>();
  /** By serial. */
  private readonly ids = [""];
  /** A state whose events have all been learnt. */
  private known = RoomState.empty;

  constructor(private readonly version: RoomVersion) {}

  serialOf(id: string): Serial {
    const serial = this.serials.get(id);
    if (!serial) throw absentAuthEvent(id);
    return serial;
  }

  idOf(serial: Serial): string {
    return this.ids[serial] ?? "";
  }

  /** Adds these events with their auth chains, and gives their serials. */
  *learn(events: readonly RoomEvent[]): Loading<Serial[]> {
    const unknown = yield* this.readUnknown(events);
    // Depth first. An event leaves `unknown` on the way down, and is added on the way up.
    const path: (string | RoomEvent)[] = events.map(({ id }) => id);
    for (let next = path.pop(); next !== undefined; next = path.pop()) {
      if (typeof next !== "string") this.add(next);
      const event = typeof next === "string" && unknown.get(next);
      if (!event) continue;
      unknown.delete(event.id);
      path.push(event);
      for (const cited of authIdsOf(this.version, event.pdu)) path.push(cited);
    }
    return events.map(({ id }) => this.serialOf(id));
  }

  /** Adds a whole state, at the cost of what differs from the last one. */
  *learnState(state: RoomState): Loading<void> {
    yield* this.learn(this.known.changesTo(state).flatMap(({ after }) => after ?? []));
    this.known = state;
  }

  /** How many events these changes stand for: one each, or more where a chain leads from `before` to `after`. */
  *countSteps(changes: readonly StateChange[]): Loading<number> {
    yield* this.learn(changes.flatMap(({ before, after }) => [before ?? [], after ?? []].flat()));
    const stepsIn = ({ before, after }: StateChange): number =>
      after
        ? this.chains.between(this.serialOf(after.id), before ? this.serialOf(before.id) : NO_SERIAL).length
        : 0;
    return changes.reduce((count, change) => count + Math.max(1, stepsIn(change)), 0);
  }

  /** Asks for one generation at a time. */
  private *readUnknown(events: readonly RoomEvent[]): Loading<Map<string, RoomEvent>> {
    const unknown = new Map<string, RoomEvent>();
    const isNew = (id: string): boolean => !this.serials.has(id) && !unknown.has(id);
    for (let read = events; ;) {
      const fresh = read.filter(({ id }) => isNew(id));
      for (const event of fresh) unknown.set(event.id, event);
      const wanted = new Set(fresh.flatMap(({ pdu }) => authIdsOf(this.version, pdu).filter(isNew)));
      if (wanted.size === 0) return unknown;
      read = yield [...wanted];
      for (const { id } of read) wanted.delete(id);
      for (const id of wanted) throw absentAuthEvent(id);
    }
  }

  private add({ id, pdu }: RoomEvent): void {
    // Another resolution may have added it while this one was reading.
    if (this.serials.has(id)) return;
    const authEvents = authIdsOf(this.version, pdu).map((cited) => this.serials.get(cited) ?? NO_SERIAL);
    if (authEvents.includes(NO_SERIAL))
      throw new MatrixError("invalid_room", `the event ${id} is in its own auth chain`);
    this.serials.set(id, this.chains.add(pdu.type, pdu.state_key, authEvents));
    this.ids.push(id);
  }
}
