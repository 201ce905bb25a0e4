import type { Capability } from "../../components/capabilities.js";
import { atPath } from "../../tls/errors.js";
import { isObject, mismatch, parseName } from "../../tls/json.js";
import { uint32 } from "../../tls/scalars.js";
import { claimKeys, firstMatch } from "../room/preauthorizations.js";
import type { IndexedRole } from "../room/role-table.js";
import type { Room } from "../room/room.js";
import { SENDER_TYPES, type Sender } from "../update.js";
import { canonicalUser, type User } from "../user.js";

const parseSenderType = parseName("sender type", SENDER_TYPES);
const NO_CLAIMS: ReadonlySet<string> = new Set();

/** A sender, placed in the room as it is at the start of the epoch. */
export class Actor {
  readonly user: User;
  readonly type: NonNullable<Sender["type"]>;
  readonly joinCodeRole: number | undefined;
  readonly isListed: boolean;
  /** The index of the role that it acts in. In `room-policy` that may be 0 though role 0 is not defined. */
  readonly roleIndex: number | undefined;
  readonly role: IndexedRole | undefined;
  private readonly claims: ReadonlySet<string>;
  private matches: Map<number | undefined, number | undefined> | undefined;

  /** Throws an `InputError` for a sender that is not what its type says. */
  constructor(
    private readonly room: Room,
    sender: Sender,
  ) {
    if (!isObject(sender)) throw mismatch("a sender", sender);
    const { user, type = "member", claims, joinCodeRole = null } = sender;
    this.user = atPath(["user"], () => canonicalUser(user));
    this.type = parseSenderType(type);
    this.joinCodeRole =
      joinCodeRole === null ? undefined : atPath(["joinCodeRole"], () => uint32.fromJson(joinCodeRole));
    this.claims =
      claims === undefined || claims === null ? NO_CLAIMS : atPath(["claims"], () => claimKeys(claims));
    const listed = room.roleOf(this.user);
    this.isListed = listed !== undefined;
    this.roleIndex =
      listed ??
      (this.type === "external" ? this.preauthorizedRole() : undefined) ??
      room.registry.profile.outsiderRole;
    this.role = room.roleTable.get(this.roleIndex);
  }

  holds(capability: Capability): boolean {
    return this.role?.holds(capability) ?? false;
  }

  /** The role of the first preauthorization that its claims match, other than the role `except`. */
  preauthorizedRole(except?: number): number | undefined {
    this.matches ??= new Map();
    if (!this.matches.has(except))
      this.matches.set(except, firstMatch(this.room.component("preauth_list"), this.claims, except));
    return this.matches.get(except);
  }
}
