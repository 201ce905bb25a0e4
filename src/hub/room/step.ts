import type { Author } from "../../matrix/room/local.js";
import { quoteBytes } from "../../policy/user.js";
import type { OutboxEntry } from "../../store/outbox.js";
import { readRequest } from "../../store/rooms.js";
import type { Db } from "../../store/schema.js";
import type { Transaction } from "../../store/store.js";
import type { HubContext } from "../context.js";
import { HubError } from "../errors.js";
import { isRoomUri } from "../providers.js";
import { RoomDraft } from "./draft.js";
import type { HubRoom } from "./standing.js";

/** Further rows for a step's transaction. `positions` has the step's events, by their IDs. */
export type Write = (transaction: Transaction, positions: ReadonlyMap<string, number>) => Promise<unknown>;

/** What makes a request the same as an earlier one. */
export interface RequestId {
  /** Unique within the room, and short: a `digestOf` whoever asks and the name that they give it. */
  readonly key: string;
  /** Of what is asked. The same key with another digest is refused. */
  readonly digest?: string;
}

export const noSuchRoom = (uri: string): HubError =>
  new HubError("no_such_room", `there is no room ${quoteBytes(uri)}`);

/** One attempt at a piece of work on rooms. It collects what is to be stored, and stores nothing itself. */
export class Step {
  readonly now: number;
  readonly author: Author;
  /** Every room that was looked at. Each must still be as it was when the step is stored. */
  readonly drafts = new Map<string, RoomDraft | undefined>();
  readonly outbox: OutboxEntry[] = [];
  readonly writes: Write[] = [];

  constructor(
    readonly context: HubContext,
    /** The room whose turn it is. */
    readonly uri: string,
    private readonly load: (uri: string) => Promise<HubRoom | undefined>,
  ) {
    this.now = context.now();
    this.author = { key: context.key, now: this.now };
  }

  /** For reads. They see what is stored, which is not yet this step. */
  get db(): Db {
    return this.context.store.db;
  }

  get isChanged(): boolean {
    return this.outbox.length + this.writes.length > 0 || this.rooms().some((room) => room.isChanged);
  }

  rooms(): RoomDraft[] {
    return [...this.drafts.values()].filter((draft) => draft !== undefined);
  }

  /** A room if it exists, destroyed or not. */
  async find(uri: string = this.uri): Promise<RoomDraft | undefined> {
    if (!this.drafts.has(uri) && isRoomUri(uri)) {
      const stored = await this.load(uri);
      this.drafts.set(uri, stored && new RoomDraft(stored, stored));
    }
    return this.drafts.get(uri);
  }

  /** A room that can still change, or a `HubError`. */
  async room(uri: string = this.uri): Promise<RoomDraft> {
    const draft = await this.find(uri);
    if (!draft) throw noSuchRoom(uri);
    if (draft.standing.isDestroyed)
      throw new HubError("room_destroyed", `the room ${uri} has been destroyed`);
    return draft;
  }

  write(write: Write): void {
    this.writes.push(write);
  }

  /** Gives the stored answer to a request that has taken effect. Otherwise runs `work`, whose answer must be plain JSON. */
  async once<Answer>(request: RequestId | undefined, work: () => Promise<Answer>): Promise<Answer> {
    if (!request) return work();
    const { uri, now: time } = this;
    const { key, digest = "" } = request;
    // The room first: if the twin of this request lands later, the version check notices.
    const earlier = (await this.find()) && (await readRequest(this.db, uri, key));
    if (earlier && earlier.digest !== digest)
      throw new HubError("request_reused", "that request ID has been used for a different request");
    // The key names the kind of request, and so the type of its answer.
    if (earlier) return JSON.parse(earlier.answer) as Answer;
    const answer = await work();
    if (!this.isChanged) return answer;
    const row = { uri, key, digest, time, answer: JSON.stringify(answer ?? null) };
    this.write(({ db }) => db.insertInto("requests").values(row).execute());
    return answer;
  }
}
