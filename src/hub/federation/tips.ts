import type { RoomState } from "../../matrix/state/room-state.js";

/** Each may keep a whole room's state in memory. */
const MAX_TIPS = 32;

export interface Tip {
  readonly state: RoomState;
  /** The room's position when the state was made. Later redactions are not in it. */
  readonly position: number;
}

/** The states after the latest events on side branches, so that a long branch is not read again for each next event. */
export class BranchTips {
  private readonly byEvent = new Map<string, Tip>();

  get(id: string): Tip | undefined {
    return this.byEvent.get(id);
  }

  /** Moves a branch's tip from `parent` to its child. */
  advance(parent: string, id: string, tip: Tip): void {
    this.byEvent.delete(parent);
    this.byEvent.set(id, tip);
    const [oldest = ""] = this.byEvent.keys();
    if (this.byEvent.size > MAX_TIPS) this.byEvent.delete(oldest);
  }
}
