import type { BridgedRoom } from "../../bridge/room.js";
import type { GroupView } from "../../mls/view.js";
import type { GroupInfo } from "../../mls/wire/group-info.js";
import type { Room } from "../../policy/room/room.js";
import { canonicalUser, type User, userToJson } from "../../policy/user.js";
import type { RoomRow } from "../../store/schema.js";

/** An MLS group as its hub follows it. */
export interface Group {
  readonly view: GroupView;
  readonly groupInfo: GroupInfo;
}

/** A set of users. */
export class Users {
  static readonly none = new Users([]);
  private readonly byKey: ReadonlyMap<string, User>;

  constructor(users: Iterable<User>) {
    this.byKey = new Map(Array.from(users, (user) => [Users.keyOf(user), canonicalUser(user)]));
  }

  private static keyOf(user: User): string {
    return JSON.stringify(userToJson(user));
  }

  has(user: User): boolean {
    return this.byKey.size > 0 && this.byKey.has(Users.keyOf(user));
  }

  list(): User[] {
    return [...this.byKey.values()];
  }
}

/** What a room's log adds up to. */
export interface Standing {
  readonly policy: Room;
  /** Only in an MLS room. Its view's room is `policy`. */
  readonly group: Group | undefined;
  /** Those whom an MLS room still lists though they have left its parent. Only a member's commit can remove them. */
  readonly barred: Users;
  readonly isDestroyed: boolean;
}

/** The size of a room's last snapshot, and of the log after it. */
export interface Tail {
  readonly snapshotBytes: number;
  readonly records: number;
  readonly bytes: number;
}

/** A room as the database had it at one version. It never changes. */
export interface HubRoom {
  readonly row: RoomRow;
  /** How many entries its log has. */
  readonly revision: number;
  readonly standing: Standing;
  readonly bridged: BridgedRoom;
  /** That of its Matrix room's last event. */
  readonly position: number;
  readonly tail: Tail;
}

/** Whether a user is listed and not banned. */
export function takesPart(policy: Room, user: User): boolean {
  return policy.roleOf(user) !== undefined && !policy.isBanned(user);
}

/** Whether a user counts as one of this room's, for a room that depends on it. */
export function isWithin({ policy, barred, isDestroyed }: Standing, user: User): boolean {
  return !isDestroyed && takesPart(policy, user) && !barred.has(user);
}

export function following(standing: Standing, group: Group): Standing {
  return { ...standing, group, policy: group.view.room };
}
