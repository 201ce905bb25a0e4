// Which services have users in a room. It follows the state log, so an event costs the same in a room of any size.
import { covers } from "../../matrix/client/appservice/namespaces.js";
import type { AppService } from "../../matrix/client/appservice/registration.js";
import { MEMBER } from "../../matrix/event.js";
import type { Db } from "../../store/schema.js";
import { streamPosition } from "../../store/store.js";

interface Seat {
  readonly isJoined: boolean;
  /** Without `canReceiveMessage`. */
  readonly isDeaf: boolean;
}

export interface SeatChange {
  readonly position: number;
  readonly user: string;
  readonly seat: Partial<Seat>;
}

const EMPTY: Seat = { isJoined: false, isDeaf: false };
const listens = ({ isJoined, isDeaf }: Seat): boolean => isJoined && !isDeaf;

/** One service's users in one room. One with a `base` starts as that is, and leaves it unchanged. */
export class Audience {
  joined: number;
  /** Those of the joined who are given messages. */
  listening: number;
  private readonly seats = new Map<string, Seat>();

  constructor(
    readonly service: AppService,
    private readonly base?: Audience,
  ) {
    this.joined = base?.joined ?? 0;
    this.listening = base?.listening ?? 0;
  }

  apply({ user, seat }: SeatChange): void {
    if (!covers(this.service, "users", user)) return;
    const before = this.seats.get(user) ?? this.base?.seats.get(user) ?? EMPTY;
    const after = { ...before, ...seat };
    this.joined += Number(after.isJoined) - Number(before.isJoined);
    this.listening += Number(listens(after)) - Number(listens(before));
    if (this.base || after.isJoined || after.isDeaf) this.seats.set(user, after);
    else this.seats.delete(user);
  }
}

/** The room's changes of membership and of hearing after a position, in order. */
async function changesAfter(db: Db, roomId: string, position: number): Promise<SeatChange[]> {
  // With the type in the query, a planner may prefer the index that walks every member.
  const state = await db
    .selectFrom("state_log")
    .select(["position", "type", "state_key", "membership"])
    .where("room_id", "=", roomId)
    .where("position", ">", position)
    .execute();
  const hearing = await db
    .selectFrom("hearing")
    .select(["position", "user_id", "is_deaf"])
    .where("uri", "=", (eb) => eb.selectFrom("matrix_rooms").select("uri").where("room_id", "=", roomId))
    .where("position", ">", position)
    .execute();
  return [
    ...hearing.map(({ position, user_id, is_deaf }) => ({
      position,
      user: user_id,
      seat: { isDeaf: is_deaf === 1 },
    })),
    ...state
      .filter(({ type }) => type === MEMBER)
      .map(({ position, state_key, membership }) => ({
        position,
        user: state_key,
        seat: { isJoined: membership === "join" },
      })),
  ].sort((a, b) => a.position - b.position);
}

interface Known {
  position: number;
  readonly audiences: readonly Audience[];
}

/** Keeps only what has been committed, so neither a rollback nor another process can make it wrong. */
export class Audiences {
  /** The room that was used last comes last. */
  private readonly rooms = new Map<string, Known>();

  constructor(
    readonly services: readonly AppService[],
    private readonly maxRooms: number,
  ) {}

  has(roomId: string): boolean {
    return this.rooms.has(roomId);
  }

  /** Copies of the audiences as they are committed, and the changes of the transaction that is under way. */
  async of(db: Db, roomId: string): Promise<{ audiences: Audience[]; pending: SeatChange[] }> {
    const known = this.rooms.get(roomId) ?? {
      position: 0,
      audiences: this.services.map((service) => new Audience(service)),
    };
    const committed = await streamPosition(db);
    const changes = await changesAfter(db, roomId, known.position);
    // Another call may have moved `known` on meanwhile.
    for (const change of changes)
      if (change.position > known.position && change.position <= committed)
        for (const audience of known.audiences) audience.apply(change);
    known.position = Math.max(known.position, committed);

    this.rooms.delete(roomId);
    this.rooms.set(roomId, known);
    const [oldest = roomId] = this.rooms.keys();
    if (this.rooms.size > this.maxRooms) this.rooms.delete(oldest);
    return {
      audiences: known.audiences.map((audience) => new Audience(audience.service, audience)),
      pending: changes.filter(({ position }) => position > committed),
    };
  }
}
