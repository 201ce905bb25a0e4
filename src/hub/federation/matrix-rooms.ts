import { type MatrixApiError, notFound } from "../../matrix/client/errors.js";
import { emptyRoom } from "../../matrix/room/room.js";
import { enqueue } from "../../store/outbox.js";
import { readMatrixRoom } from "../../store/read-events.js";
import type { Transaction } from "../../store/store.js";
import { Turns } from "../../store/turns.js";
import { writeEvents } from "../../store/write-events.js";
import { indexRelations } from "../client/relations-index.js";
import type { HubContext } from "../context.js";
import { loadMatrixRoom, type PlacedRoom } from "../room/load.js";
import type { Rooms } from "../room/rooms.js";
import type { Standing } from "../room/standing.js";
import { announce } from "./fan-out.js";
import { BranchTips } from "./tips.js";
import { Turn } from "./turn.js";

export const unknownRoom = (roomId: string): MatrixApiError =>
  notFound(`this server is not in the room ${roomId}`);

type Work<A> = (turn: Turn) => Promise<A> | A;

/** The way to a Matrix room by its ID: one that a policy here drives, one that it has left behind, or another server's. */
export class MatrixRooms {
  private readonly turns = new Turns();
  private readonly cache = new Map<string, PlacedRoom>();
  private readonly tips = new BranchTips();

  constructor(
    private readonly context: HubContext,
    private readonly rooms: Rooms,
    private readonly cachedRooms: number,
  ) {}

  /** As `Rooms.run`, with the same rules for `work`. Given a `version`, a room that is not stored starts empty. */
  async run<A>(roomId: string, work: Work<A>, version?: string): Promise<A> {
    const uri = (await readMatrixRoom(this.context.store.db, roomId))?.uri;
    if (!uri) return this.runUngoverned(roomId, work, { version });
    const outcome = await this.rooms.run(uri, async (step) => {
      const draft = await step.find();
      if (!draft?.stored) throw unknownRoom(roomId);
      const { standing, bridged, stored } = draft;
      if (bridged.matrix.id !== roomId) return { standing };
      const placed = { matrix: bridged.matrix, position: stored.position };
      const turn = new Turn(step.db, step.author, placed, this.tips, standing, { step, draft });
      return { result: await work(turn) };
    });
    return outcome.standing ? this.runUngoverned(roomId, work, outcome) : outcome.result;
  }

  /** The room as it is now, to be read at leisure. */
  view(roomId: string): Promise<Turn> {
    return this.run(roomId, (turn) => turn);
  }

  idle(): Promise<void> {
    return this.turns.idle();
  }

  private runUngoverned<A>(
    roomId: string,
    work: Work<A>,
    { version, standing }: { version?: string; standing?: Standing },
  ): Promise<A> {
    const { store, key, now } = this.context;
    const attempt = async (locked?: Transaction): Promise<{ result: A; isStored: boolean }> => {
      const turn = new Turn(
        store.db,
        { key, now: now() },
        await this.load(roomId, version),
        this.tips,
        standing,
      );
      const result = await work(turn);
      if (turn.steps.length + turn.writes.length + turn.outbox.length === 0)
        return { result, isStored: true };
      return { result, isStored: await (locked ? save(locked, turn) : store.write((tx) => save(tx, turn))) };
    };
    return this.turns.take(roomId, async () => {
      const first = await attempt();
      // Another process was quicker. Under the write lock none can be.
      return (first.isStored ? first : await store.write(attempt)).result;
    });
  }

  private async load(roomId: string, version: string | undefined): Promise<PlacedRoom> {
    const room = await this.context.store.read(
      async (db) => (await readMatrixRoom(db, roomId)) && loadMatrixRoom(db, roomId, this.cache.get(roomId)),
    );
    if (!room && version === undefined) throw unknownRoom(roomId);
    if (!room) return { matrix: emptyRoom(roomId, version ?? ""), position: 0 };
    this.cache.delete(roomId);
    this.cache.set(roomId, room);
    const [oldest = ""] = this.cache.keys();
    if (this.cache.size > this.cachedRooms) this.cache.delete(oldest);
    return room;
  }
}

/** Stores a turn, unless the room has moved on since it began. */
async function save(transaction: Transaction, turn: Turn): Promise<boolean> {
  const row = await readMatrixRoom(transaction.db, turn.matrix.id);
  if ((row?.position ?? 0) !== turn.stored.position) return false;
  const positions = new Map<string, number>();
  for (const { room, events } of turn.steps) {
    const placed = await writeEvents(transaction, { uri: row?.uri ?? null, room, events });
    await indexRelations(transaction, room.id, events, placed);
    events.forEach(({ event }, at) => positions.set(event.id, placed[at] ?? 0));
  }
  const announced = turn.steps.flatMap((step) => announce(step, turn.author, turn.standing));
  await enqueue(transaction, [...turn.outbox, ...announced]);
  for (const write of turn.writes) await write(transaction, positions);
  return true;
}
