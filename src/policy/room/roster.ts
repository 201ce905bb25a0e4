import type { Batch } from "../collections/batch.js";
import { SparseArray } from "../collections/sparse-array.js";
import type { User } from "../user.js";
import type { ClientList } from "./client-list.js";
import type { ParticipantList } from "./participant-list.js";

/** How many participants hold a role, and how many of those have a client. */
export interface Headcount {
  readonly participants: number;
  readonly active: number;
}

const NOBODY: Headcount = { participants: 0, active: 0 };

type Headcounts = SparseArray<Headcount>;

function counted(
  counts: Headcounts,
  role: number | undefined,
  joined: number,
  activated: number,
  batch: Batch | undefined,
): Headcounts {
  if (role === undefined || (joined === 0 && activated === 0)) return counts;
  const before = counts.get(role) ?? NOBODY;
  const participants = before.participants + joined;
  return counts.with(
    role,
    participants === 0 ? undefined : { participants, active: before.active + activated },
    batch,
  );
}

/** Who is in a room: participants, clients, and a headcount for each role that follows both. */
export class Roster {
  private constructor(
    readonly participants: ParticipantList,
    readonly clients: ClientList,
    private readonly counts: Headcounts,
  ) {}

  static of(participants: ParticipantList, clients: ClientList): Roster {
    const tally = new Map<number, { participants: number; active: number }>();
    for (const role of participants.roles()) {
      const count = tally.get(role);
      if (count) count.participants++;
      else tally.set(role, { participants: 1, active: 0 });
    }
    for (const { user } of clients.byUser()) {
      const count = tally.get(participants.roleOf(user) ?? -1);
      if (count) count.active++;
    }
    let counts = SparseArray.of<Headcount>([]);
    for (const [role, count] of tally) counts = counts.with(role, count);
    return new Roster(participants, clients, counts);
  }

  headcount(role: number): Headcount {
    return this.counts.get(role) ?? NOBODY;
  }

  heldRoles(): number[] {
    return this.counts.map((_, role) => role);
  }

  /** Lists a user in a role or, with `undefined`, takes it off the list. */
  withRole(user: User, role: number | undefined, batch?: Batch): Roster {
    const active = this.clients.countOf(user) > 0 ? 1 : 0;
    const left = counted(this.counts, this.participants.roleOf(user), -1, 0 - active, batch);
    const participants =
      role === undefined ? this.participants.without(user, batch) : this.participants.with(user, role, batch);
    return new Roster(participants, this.clients, counted(left, role, 1, active, batch));
  }

  /** Takes a free leaf. */
  withClient(leaf: number, user: User, batch?: Batch): Roster {
    const counts = this.clients.countOf(user) === 0 ? this.activated(user, 1, batch) : this.counts;
    return new Roster(this.participants, this.clients.with(leaf, user, batch), counts);
  }

  /** Takes a leaf of that user's. */
  withoutClient(leaf: number, user: User, batch?: Batch): Roster {
    const counts = this.clients.countOf(user) === 1 ? this.activated(user, -1, batch) : this.counts;
    return new Roster(this.participants, this.clients.without(leaf, batch), counts);
  }

  private activated(user: User, change: 1 | -1, batch: Batch | undefined): Headcounts {
    return counted(this.counts, this.participants.roleOf(user), 0, change, batch);
  }
}
