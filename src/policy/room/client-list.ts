import { InputError, located } from "../../tls/errors.js";
import { isObject, mismatch } from "../../tls/json.js";
import { uint32 } from "../../tls/scalars.js";
import type { Batch } from "../collections/batch.js";
import { SparseArray } from "../collections/sparse-array.js";
import { UserMap } from "../collections/user-map.js";
import { UserTable } from "../collections/user-table.js";
import { canonicalUser, type User } from "../user.js";

/** A member of the room's MLS group. */
export interface Client {
  readonly leaf: number;
  readonly user: User;
}

/** The clients of one user. */
export interface Devices {
  readonly user: User;
  readonly count: number;
  readonly firstLeaf: number;
}

/** A user's leaves form a doubly linked list, so that one of thousands can go without copying the rest. */
interface Link {
  readonly user: User;
  readonly previous: number | undefined;
  readonly next: number | undefined;
}

type Writable<A> = { -readonly [Key in keyof A]: A[Key] };

/** With its user canonical. `earlier` has the clients before it. */
function checkedClient(client: Client, earlier: SparseArray<Link>): Client {
  if (!isObject(client)) throw mismatch("a client", client).within(earlier.weight);
  let field = "leaf";
  try {
    const leaf = uint32.fromJson(client.leaf);
    if (earlier.get(leaf)) throw new InputError(`leaf ${leaf} is listed twice`);
    field = "user";
    return { leaf, user: canonicalUser(client.user) };
  } catch (error) {
    throw located(error, earlier.weight, field);
  }
}

/** The group's clients, persistent and indexed both by leaf and by user. */
export class ClientList {
  private constructor(
    private readonly links: SparseArray<Link>,
    private readonly devices: UserMap<Devices>,
    /** How many users have more than one client. */
    readonly multiDeviceUsers: number,
  ) {}

  static of(clients: Iterable<Client>): ClientList {
    // Nothing else has these yet, so they are filled in where they lie.
    const slots = new UserTable<number>();
    const devices: Writable<Devices>[] = [];
    const firstLinks: Writable<Link>[] = [];
    const batch = { size: 0 };
    let links = SparseArray.of<Link>([]);
    for (const client of clients) {
      const { leaf, user } = checkedClient(client, links);
      let slot = slots.get(user);
      if (slot === undefined) slots.set(user, (slot = devices.length));
      const own = (devices[slot] ??= { user, count: 0, firstLeaf: leaf });
      const next = firstLinks[slot];
      if (next) next.previous = leaf;
      firstLinks[slot] = { user: own.user, previous: undefined, next: next && own.firstLeaf };
      links = links.with(leaf, firstLinks[slot], batch);
      own.firstLeaf = leaf;
      own.count++;
    }
    const multiDeviceUsers = devices.filter(({ count }) => count > 1).length;
    return new ClientList(links, UserMap.of<Devices>(slots, devices), multiDeviceUsers);
  }

  get size(): number {
    return this.links.weight;
  }

  userAt(leaf: number): User | undefined {
    return leaf === leaf >>> 0 ? this.links.get(leaf)?.user : undefined;
  }

  countOf(user: User): number {
    return this.devices.get(user)?.count ?? 0;
  }

  leavesOf(user: User): number[] {
    const leaves: number[] = [];
    for (let leaf = this.devices.get(user)?.firstLeaf; leaf !== undefined; leaf = this.links.get(leaf)?.next)
      leaves.push(leaf);
    return leaves.sort((a, b) => a - b);
  }

  lowestFreeLeaf(): number {
    return this.links.firstGap();
  }

  toArray(): Client[] {
    return this.links.map(({ user }, leaf) => ({ leaf, user }));
  }

  byUser(): Devices[] {
    return this.devices.toArray();
  }

  /** Takes a free leaf and a canonical user. */
  with(leaf: number, user: User, batch?: Batch): ClientList {
    const before = this.devices.get(user);
    const count = (before?.count ?? 0) + 1;
    const links = relink(this.links, before?.firstLeaf, { previous: leaf }, batch);
    return new ClientList(
      links.with(leaf, { user, previous: undefined, next: before?.firstLeaf }, batch),
      this.devices.with(user, { user, count, firstLeaf: leaf }, batch),
      this.multiDeviceUsers + (count === 2 ? 1 : 0),
    );
  }

  without(leaf: number, batch?: Batch): ClientList {
    const link = this.links.get(leaf);
    const before = link && this.devices.get(link.user);
    if (link === undefined || before === undefined) return this;
    const { user, previous, next } = link;
    const firstLeaf = previous === undefined ? next : before.firstLeaf;
    const links = relink(relink(this.links, previous, { next }, batch), next, { previous }, batch);
    return new ClientList(
      links.with(leaf, undefined, batch),
      this.devices.with(
        user,
        firstLeaf === undefined ? undefined : { user, count: before.count - 1, firstLeaf },
        batch,
      ),
      this.multiDeviceUsers - (before.count === 2 ? 1 : 0),
    );
  }
}

function relink(
  links: SparseArray<Link>,
  leaf: number | undefined,
  change: Partial<Link>,
  batch: Batch | undefined,
): SparseArray<Link> {
  const link = leaf === undefined ? undefined : links.get(leaf);
  return leaf === undefined || link === undefined ? links : links.with(leaf, { ...link, ...change }, batch);
}
