import { UserRolePair } from "../../components/participants.js";
import { atPath, InputError, located } from "../../tls/errors.js";
import { Reader } from "../../tls/reader.js";
import { varintSize, type Writer } from "../../tls/writer.js";
import type { Batch } from "../collections/batch.js";
import type { FlatUserMap } from "../collections/flat-user-map.js";
import { SparseArray } from "../collections/sparse-array.js";
import { UserMap } from "../collections/user-map.js";
import { UserTable } from "../collections/user-table.js";
import { checkLimit, type Limits } from "../limits.js";
import { canonicalUser, quoteBytes, sameUser, type User } from "../user.js";
import { entrySize, writeRuns, type Page } from "./pages.js";

const PAGE_SIZE = 32;

/** Where a user is, and as what. Neighbours in one role share a seat, which saves memory. */
interface Seat {
  readonly page: number;
  readonly role: number;
}

/** An entry of the participant list. */
export interface Participant {
  readonly user: User;
  readonly role: number;
}

/** The participant list, persistent and indexed both by user and by position. */
export class ParticipantList {
  private constructor(
    private readonly seats: UserMap<Seat>,
    private readonly pages: SparseArray<Page>,
    private readonly lastPage: number,
    private readonly entryBytes: number,
  ) {}

  /** Reads a `ParticipantListData`, one entry at a time. The list keeps views of `bytes`. */
  static decode(bytes: Uint8Array, limits: Limits): ParticipantList {
    const reader = new Reader(bytes);
    const slots = new UserTable<number>();
    const seats: Seat[] = [];
    const pages: Page[] = [];
    const entryBytes = atPath(["participants"], () => reader.length());
    reader.end = reader.offset + entryBytes;
    while (reader.offset < reader.end) {
      const start = reader.offset;
      const users: User[] = [];
      try {
        for (let seat: Seat | undefined; users.length < PAGE_SIZE && reader.offset < reader.end;) {
          const { user: name, role_index: role } = UserRolePair.read(reader);
          const user = canonicalUser(name);
          slots.set(user, seats.length);
          if (slots.size === seats.length) throw new InputError(`${quoteBytes(user)} is listed twice`);
          if (user === "") throw new InputError("the user is empty");
          seats.push(seat?.role === role ? seat : (seat = { page: pages.length, role }));
          users.push(user);
        }
      } catch (error) {
        throw located(error, "participants", seats.length);
      }
      checkLimit(limits, "participants", seats.length);
      // Sliced, to give back the spare room that pushing reserves.
      pages.push({ users: users.slice(), bytes: bytes.subarray(start, reader.offset) });
    }
    reader.end = bytes.length;
    reader.expectEnd();
    const weighed = SparseArray.of(pages, (page) => page.users.length);
    return new ParticipantList(UserMap.of(slots, seats), weighed, Math.max(pages.length - 1, 0), entryBytes);
  }

  get size(): number {
    return this.pages.weight;
  }

  roleOf(user: User): number | undefined {
    return this.seats.get(user)?.role;
  }

  at(index: number): Participant | undefined {
    const found = this.pages.locate(index);
    const user = found?.value.users[found.offset];
    return user === undefined ? undefined : this.entry(user);
  }

  /** Takes a canonical user, as do the methods that make a new list. */
  indexOf(user: User): number | undefined {
    const seat = this.seats.get(user);
    if (seat === undefined) return undefined;
    return (
      this.pages.weightBefore(seat.page) + this.usersOn(seat.page).findIndex((other) => sameUser(other, user))
    );
  }

  *[Symbol.iterator](): Generator<Participant> {
    for (const users of this.pages.map((page) => page.users))
      for (const user of users) yield this.entry(user);
  }

  /** The role of each participant, in no order. */
  roles(): number[] {
    return this.seats.toArray().map((seat) => seat.role);
  }

  flattenRoles<A>(convert: (role: number) => A | undefined): FlatUserMap<A> {
    return this.seats.flatten((seat) => convert(seat.role));
  }

  /** Changes a listed user's role in place, or appends an unlisted one. */
  with(user: User, role: number, batch?: Batch): ParticipantList {
    const seat = this.seats.get(user);
    if (seat !== undefined)
      return this.next(user, { page: seat.page, role }, seat.page, this.usersOn(seat.page), 0, batch);
    const page = this.lastPage + (this.usersOn(this.lastPage).length < PAGE_SIZE ? 0 : 1);
    return this.next(user, { page, role }, page, this.usersOn(page).concat([user]), entrySize(user), batch);
  }

  without(user: User, batch?: Batch): ParticipantList {
    const seat = this.seats.get(user);
    if (seat === undefined) return this;
    const others = this.usersOn(seat.page).filter((other) => !sameUser(other, user));
    return this.next(user, undefined, seat.page, others, -entrySize(user), batch);
  }

  get encodedLength(): number {
    return varintSize(this.entryBytes) + this.entryBytes;
  }

  /** Writes the `ParticipantListData`. */
  write(writer: Writer): void {
    writer.varint(this.entryBytes);
    writeRuns(writer, this.pages.runs(), (user) => this.entry(user).role);
  }

  private entry(user: User): Participant {
    return { user, role: this.roleOf(user) ?? 0 };
  }

  private usersOn(page: number): readonly User[] {
    return this.pages.get(page)?.users ?? [];
  }

  private next(
    user: User,
    seat: Seat | undefined,
    page: number,
    users: readonly User[],
    growth: number,
    batch: Batch | undefined,
  ): ParticipantList {
    return new ParticipantList(
      this.seats.with(user, seat, batch),
      this.pages.with(page, users.length > 0 ? { users, bytes: undefined } : undefined, batch),
      Math.max(this.lastPage, page),
      this.entryBytes + growth,
    );
  }
}
