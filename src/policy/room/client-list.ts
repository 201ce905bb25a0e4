import { atPath, InputError } from "../../tls/errors.js";
import { isObject, mismatch } from "../../tls/json.js";
import { uint32 } from "../../tls/scalars.js";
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

/** The group's clients, persistent and indexed both by leaf and by user. */
export class ClientList {
  private constructor(
    private readonly links: SparseArray<Link>,
    private readonly devices: UserMap<Devices>,
    /** How many users have more than one client. */
    readonly multiDeviceUsers: number,
  ) {}

  static of(clients: Iterable<Client>): ClientList {
    let list = new ClientList(SparseArray.of<Link>([]), UserMap.of<Devices>(new UserTable(), []), 0);
    for (const client of clients) {
      if (!isObject(client)) throw mismatch("a client", client).within(list.size);
      const leaf = atPath([list.size, "leaf"], () => uint32.fromJson(client.leaf));
      if (list.userAt(leaf) !== undefined)
        throw new InputError(`leaf ${leaf} is listed twice`, [list.size, "leaf"]);
      list = list.with(
        leaf,
        atPath([list.size, "user"], () => canonicalUser(client.user)),
      );
    }
    return list;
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
  with(leaf: number, user: User): ClientList {
    const before = this.devices.get(user);
    const count = (before?.count ?? 0) + 1;
    const links = relink(this.links, before?.firstLeaf, { previous: leaf });
    return new ClientList(
      links.with(leaf, { user, previous: undefined, next: before?.firstLeaf }),
      this.devices.with(user, { user, count, firstLeaf: leaf }),
      this.multiDeviceUsers + (count === 2 ? 1 : 0),
    );
  }

  without(leaf: number): ClientList {
    const link = this.links.get(leaf);
    const before = link && this.devices.get(link.user);
    if (link === undefined || before === undefined) return this;
    const { user, previous, next } = link;
    const firstLeaf = previous === undefined ? next : before.firstLeaf;
    return new ClientList(
      relink(relink(this.links, previous, { next }), next, { previous }).with(leaf, undefined),
      this.devices.with(
        user,
        firstLeaf === undefined ? undefined : { user, count: before.count - 1, firstLeaf },
      ),
      this.multiDeviceUsers - (before.count === 2 ? 1 : 0),
    );
  }
}

function relink(
  links: SparseArray<Link>,
  leaf: number | undefined,
  change: Partial<Link>,
): SparseArray<Link> {
  const link = leaf === undefined ? undefined : links.get(leaf);
  return leaf === undefined || link === undefined ? links : links.with(leaf, { ...link, ...change });
}
