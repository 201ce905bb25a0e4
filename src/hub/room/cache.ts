import type { HubLimits } from "../options.js";
import type { HubRoom } from "./standing.js";

const weightOf = (room: HubRoom): number => room.standing.policy.participantCount;

/** The rooms that were used last. It holds only what has been committed, so it can be behind the database but never ahead. */
export class RoomCache {
  private readonly rooms = new Map<string, HubRoom>();
  private weight = 0;

  constructor(private readonly limits: Pick<HubLimits, "cachedRooms" | "cachedParticipants">) {}

  get size(): number {
    return this.rooms.size;
  }

  get(uri: string): HubRoom | undefined {
    const room = this.rooms.get(uri);
    if (room) this.put(room);
    return room;
  }

  put(room: HubRoom): void {
    this.forget(room.row.uri);
    this.rooms.set(room.row.uri, room);
    this.weight += weightOf(room);
    const { cachedRooms, cachedParticipants } = this.limits;
    while (this.size > 1 && (this.size > cachedRooms || this.weight > cachedParticipants)) {
      const [oldest = ""] = this.rooms.keys();
      this.forget(oldest);
    }
  }

  forget(uri: string): void {
    const room = this.rooms.get(uri);
    if (room) this.weight -= weightOf(room);
    this.rooms.delete(uri);
  }
}
