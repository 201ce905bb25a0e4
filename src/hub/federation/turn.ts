import type { Author } from "../../matrix/room/local.js";
import type { MatrixRoom, RoomStep } from "../../matrix/room/room.js";
import type { OutboxEntry } from "../../store/outbox.js";
import type { Db } from "../../store/schema.js";
import type { RoomDraft } from "../room/draft.js";
import type { PlacedRoom } from "../room/load.js";
import type { Standing } from "../room/standing.js";
import type { Step, Write } from "../room/step.js";
import { StoredHistory } from "./history.js";
import type { BranchTips } from "./tips.js";

/** A room of this hub's, in the step that may change it. */
export interface Governed {
  readonly step: Step;
  readonly draft: RoomDraft;
}

/** One attempt at a piece of work on a Matrix room, whoever owns it. As with a `Step`, it only collects. */
export class Turn {
  readonly history: StoredHistory;
  readonly steps: RoomStep[] = [];
  readonly outbox: OutboxEntry[];
  readonly writes: Write[];

  constructor(
    readonly db: Db,
    readonly author: Author,
    /** The room as it is stored. One that is not has the position 0. */
    readonly stored: PlacedRoom,
    tips: BranchTips,
    /** The policy of a room of this hub's, even if that has moved on to another Matrix room. */
    readonly standing?: Standing,
    readonly governed?: Governed,
  ) {
    this.history = new StoredHistory(db, stored, tips);
    this.outbox = governed?.step.outbox ?? [];
    this.writes = governed?.step.writes ?? [];
  }

  get serverName(): string {
    return this.author.key.serverName;
  }

  get matrix(): MatrixRoom {
    return this.governed?.draft.bridged.matrix ?? this.steps.at(-1)?.room ?? this.stored.matrix;
  }

  append(step: RoomStep): void {
    if (step.events.length === 0) return;
    this.history.add(step.events);
    this.steps.push(step);
    this.governed?.draft.append(step);
  }
}
