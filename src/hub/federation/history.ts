import type { Pdu, RoomEvent } from "../../matrix/event.js";
import { authIdsOf } from "../../matrix/auth/selection.js";
import type { RoomHistory, StoredEvent } from "../../matrix/room/history.js";
import { withRedacted } from "../../matrix/room/redactions.js";
import type { ProcessedEvent } from "../../matrix/room/room.js";
import type { RoomState } from "../../matrix/state/room-state.js";
import { inBatches } from "../../store/batches.js";
import { eventOf, stateChangesSince } from "../../store/read-events.js";
import type { Db } from "../../store/schema.js";
import type { Branch } from "../../store/write-events.js";
import type { PlacedRoom } from "../room/load.js";
import type { BranchTips, Tip } from "./tips.js";

export interface HeldEvent extends StoredEvent {
  readonly position: number;
}

/** The stored history of a Matrix room, and over it the events that a turn has added. */
export class StoredHistory implements RoomHistory {
  private readonly added = new Map<string, ProcessedEvent>();
  /** The room's state at the positions that have been asked about. */
  private readonly states: Map<number, RoomState>;

  constructor(
    private readonly db: Db,
    private readonly room: PlacedRoom,
    private readonly tips: BranchTips,
  ) {
    this.states = new Map([[room.position, room.matrix.state]]);
  }

  add(events: readonly ProcessedEvent[]): void {
    for (const processed of events) this.added.set(processed.event.id, processed);
  }

  async events(ids: readonly string[]): Promise<HeldEvent[]> {
    const found = ids
      .flatMap((id) => this.added.get(id) ?? [])
      .map((one): HeldEvent => ({ ...one, position: Infinity }));
    await inBatches(
      ids.filter((id) => !this.added.has(id)),
      async (batch) => {
        // The room is compared here, so that the database goes by the index of IDs.
        const rows = await this.db
          .selectFrom("events")
          .leftJoin("unproven_events as unproven", "unproven.event_id", "events.event_id")
          .select(["events.event_id", "room_id", "pdu", "status", "position"])
          .where("events.event_id", "in", batch)
          .where("unproven.event_id", "is", null)
          .execute();
        for (const { room_id, status, position, ...row } of rows)
          if (room_id === this.room.matrix.id) found.push({ event: eventOf(row), status, position });
      },
    );
    return found;
  }

  async stateAfter(id: string): Promise<RoomState | undefined> {
    const added = this.added.get(id);
    if (added) return added.stateAfter;
    const tip = await this.tipAt(id);
    if (tip) return this.withLaterRedactions(tip);
    const lineage = await this.lineageOf(id);
    if (!lineage) return undefined;
    const changes = lineage.branches.flatMap((branch) => branch.changes);
    const held = await this.events([...new Set(changes.flatMap(([, , eventId]) => eventId ?? []))]);
    const byId = new Map(held.map(({ event }) => [event.id, event]));
    const places = changes.map(([type, stateKey, eventId]) => ({
      type,
      stateKey,
      after: byId.get(eventId ?? ""),
    }));
    return (await this.stateAt(lineage.position)).apply(places);
  }

  async redactionsOf(ids: readonly string[]): Promise<RoomEvent[]> {
    const rows = await this.db
      .selectFrom("events")
      .select(["event_id", "room_id", "pdu"])
      .where("redacts", "in", ids)
      .execute();
    return rows.filter(({ room_id }) => room_id === this.room.matrix.id).map(eventOf);
  }

  /** Each waiting event is released in a turn of its own, so that it meets the policy that the last one left. */
  waitingFor(): Pdu[] {
    return [];
  }

  /**
   * How to store a received event's branch. One that goes on from a tip holds only its own changes. Any other has just
   * had its whole chain read, and starts a new one, so that the next reader need not.
   */
  async branchFor({ event, branch, stateAfter }: ProcessedEvent): Promise<ProcessedEvent["branch"]> {
    if (!branch) return undefined;
    const { parent, changes } = branch;
    const isAtTip = (await this.tipAt(parent)) !== undefined;
    this.tips.advance(parent, event.id, { state: stateAfter, position: this.room.position });
    if (!isAtTip) return (await this.branchFrom(parent, stateAfter)) ?? branch;
    // Messages do not make the chain longer.
    const earlier = (await this.linkOf(parent))?.branch;
    return { parent: earlier?.changes.length === 0 ? earlier.parent : parent, changes };
  }

  /** `state` as changes to where the branch of a stored event left the room. */
  async branchFrom(id: string, state: RoomState): Promise<ProcessedEvent["branch"]> {
    const root = this.added.has(id) ? undefined : await this.lineageOf(id);
    return root && { parent: root.id, changes: (await this.stateAt(root.position)).changesTo(state) };
  }

  /** Every event on which the authorization of these rests. */
  async authChain(events: readonly RoomEvent[]): Promise<RoomEvent[]> {
    const chain: RoomEvent[] = [];
    const seen = new Set<string>();
    for (let citing = events; citing.length > 0;) {
      const cited = citing.flatMap(({ pdu }) => authIdsOf(this.room.matrix.version, pdu));
      const unread = cited.filter((id) => !seen.has(id) && seen.add(id));
      citing = (await this.events(unread)).map(({ event }) => event);
      for (const event of citing) chain.push(event);
    }
    return chain;
  }

  /** The last event before `id` after which the state was the room's own, and the branches that lead on from it. */
  private async lineageOf(
    id: string,
  ): Promise<{ id: string; position: number; branches: Branch[] } | undefined> {
    const branches: Branch[] = [];
    for (let at = id; ;) {
      const link = await this.linkOf(at);
      if (!link) return undefined;
      if (!link.branch) return { id: at, position: link.position, branches: branches.reverse() };
      branches.push(link.branch);
      at = link.branch.parent;
    }
  }

  /** Where a stored event stands, if the state after it is known. */
  private async linkOf(id: string): Promise<{ position: number; branch?: Branch } | undefined> {
    const row = await this.db
      .selectFrom("events")
      .select(["position", "status", "branch"])
      .where("event_id", "=", id)
      .executeTakeFirst();
    if (!row || (row.status === "outlier" && row.branch === null)) return undefined;
    // As `writeEvents` stored it.
    return {
      position: row.position,
      branch: row.branch === null ? undefined : (JSON.parse(row.branch) as Branch),
    };
  }

  /** A tip is noted before its turn is stored. If that failed, the event may since have come with another's word for its state. */
  private async tipAt(id: string): Promise<Tip | undefined> {
    const tip = this.tips.get(id);
    const [stored] = tip ? await this.events([id]) : [];
    return stored && stored.status !== "outlier" ? tip : undefined;
  }

  private async withLaterRedactions({ state, position }: Tip): Promise<RoomState> {
    const later = await this.db
      .selectFrom("events")
      .select("redacts")
      .where("room_id", "=", this.room.matrix.id)
      .where("position", ">", position)
      .where("redacts", "is not", null)
      .execute();
    return (await this.events(later.flatMap(({ redacts }) => redacts ?? []))).reduce(withRedacted, state);
  }

  /** The room's state at a position. Undoes only the changes up to the nearest later one that is known. */
  async stateAt(position: number): Promise<RoomState> {
    let [from, state] = [this.room.position, this.room.matrix.state];
    for (const known of this.states) if (known[0] >= position && known[0] < from) [from, state] = known;
    if (from <= position) return state;
    state = state.apply(await stateChangesSince(this.db, this.room.matrix.id, position, "undo", from));
    this.states.set(position, state);
    return state;
  }
}
