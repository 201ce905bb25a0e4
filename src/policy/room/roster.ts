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
): Headcounts {
  if (role === undefined || (joined === 0 && activated === 0)) return counts;
  const before = counts.get(role) ?? NOBODY;
  const participants = before.participants + joined;
  return counts.with(
    role,
    participants === 0 ? undefined : { participants, active: before.active + activated },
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
  withRole(user: User, role: number | undefined): Roster {
    const active = this.clients.countOf(user) > 0 ? 1 : 0;
    const left = counted(this.counts, this.participants.roleOf(user), -1, 0 - active);
    const participants =
      role === undefined ? this.participants.without(user) : this.participants.with(user, role);
    return new Roster(participants, this.clients, counted(left, role, 1, active));
  }

  withClient(leaf: number, user: User): Roster {
    return this.withClients(this.clients.with(leaf, user), user);
  }

  withoutClient(leaf: number, user: User): Roster {
    return this.withClients(this.clients.without(leaf), user);
  }

  private withClients(clients: ClientList, user: User): Roster {
    const activated = Math.sign(clients.countOf(user)) - Math.sign(this.clients.countOf(user));
    return new Roster(
      this.participants,
      clients,
      counted(this.counts, this.participants.roleOf(user), 0, activated),
    );
  }
}
