import type { BridgedRoom, Projection } from "../../bridge/room.js";
import type { ProcessedEvent, RoomStep } from "../../matrix/room/room.js";
import type { Change } from "../../policy/update.js";
import type { User } from "../../policy/user.js";
import type { RoomRow } from "../../store/schema.js";
import { type Deed, writeRecord } from "./records.js";
import type { HubRoom, Standing } from "./standing.js";

/** One room within a step: as it was stored, and what the step has done to it so far. */
export class RoomDraft {
  readonly uri: string;
  /** How it stood when the step began, or created it. */
  readonly first: Standing;
  row: RoomRow;
  standing: Standing;
  bridged: BridgedRoom;
  /** The new entries of its log. */
  readonly records: string[] = [];
  /** Its new Matrix events, in order. After an upgrade they belong to two Matrix rooms. */
  readonly steps: RoomStep[] = [];

  /** A room that is being created has no `stored`. */
  constructor(
    start: Pick<HubRoom, "row" | "standing" | "bridged">,
    readonly stored?: HubRoom,
  ) {
    ({ row: this.row, standing: this.standing, bridged: this.bridged } = start);
    this.uri = start.row.uri;
    this.first = start.standing;
  }

  get revision(): number {
    return (this.stored?.revision ?? 0) + this.records.length;
  }

  get isChanged(): boolean {
    return this.row !== this.stored?.row || this.records.length > 0 || this.steps.length > 0;
  }

  get events(): ProcessedEvent[] {
    return this.steps.flatMap(({ events }) => events);
  }

  /** Also with no field, it moves the room's version on, so that a step that read the room meanwhile is run again. */
  set(fields: Partial<Pick<RoomRow, "parent" | "has_dependants" | "fixed_set">>): void {
    this.row = { ...this.row, ...fields };
  }

  /** Takes on what the bridge wrote. */
  project({ room, events }: Projection): void {
    this.bridged = room;
    if (events.length > 0) this.steps.push({ room: room.matrix, events });
  }

  /** Takes on Matrix events that leave the policy as it is. */
  append({ room: matrix, events }: RoomStep): void {
    this.project({ room: { ...this.bridged, matrix }, events });
  }

  /** Enters a change in the log. Replaying `deed` must lead to `standing`. */
  record(standing: Standing, deed: Deed, actor: User, changes: readonly Change[] = []): void {
    this.standing = standing;
    this.records.push(writeRecord(deed, actor, changes));
  }
}
