import { type EventDraft, MEMBER, membershipOf } from "../matrix/event.js";
import { type JsonObject, member } from "../matrix/json.js";
import type { Room } from "../policy/room/room.js";
import { sameUser, type User } from "../policy/user.js";
import { takesKnocks } from "./access.js";
import { uriField } from "./fit.js";
import { ghostName, type MemberDetails, profileFields, reasonField } from "./member-content.js";
import { PARTICIPANT } from "./names.js";
import type { Service } from "./service.js";
import { isReservedId, participantKey } from "./user-ids.js";

/** Why a user's place in the Matrix room is being looked at. */
export interface Occasion extends MemberDetails {
  readonly actor?: User;
  /** Whether the user has asked to join. A ghost never needs to. */
  readonly joins?: boolean;
  /** Whether the user's knock is withdrawn or turned down. */
  readonly endsKnock?: boolean;
}

export const isPresent = (membership: string): boolean => membership !== "leave" && membership !== "ban";

/** One Matrix ID in one room, and the events that bring it in line with the policy. */
export class Member {
  private readonly membership: string;
  private readonly content: JsonObject;
  private readonly isGhost: boolean;
  private readonly role: number | undefined;
  private readonly isBanned: boolean;

  /** `user` is absent for an ID that no user has. */
  constructor(
    private readonly policy: Room,
    private readonly service: Service,
    private readonly id: string,
    private readonly user: User | undefined,
    private readonly occasion: Occasion,
  ) {
    this.membership = membershipOf(service.state, id);
    this.content = service.state.get(MEMBER, id)?.pdu.content ?? {};
    this.isGhost = isReservedId(id, service.serverName);
    this.role = user === undefined ? undefined : policy.roleOf(user);
    this.isBanned = policy.roleTable.isBanned(this.role);
  }

  /** What takes the user out of the room. It goes before the power levels, which no longer hold such a user down. */
  departure(): EventDraft[] {
    const { membership, service, id, user, occasion } = this;
    if (!service.admits(id)) return [];
    const reason = reasonField(occasion);
    if (this.isBanned) return membership === "ban" && this.isCurrent() ? [] : [this.byService("ban", reason)];
    if (this.role !== undefined || membership === "leave") return [];
    if (membership === "knock" && takesKnocks(this.policy) && !occasion.endsKnock) return [];
    const isOwnAct = user !== undefined && occasion.actor !== undefined && sameUser(user, occasion.actor);
    const isOwnEvent = isOwnAct && isPresent(membership) && service.isLocal(id);
    return [isOwnEvent ? this.bySelf("leave", reason) : this.byService("leave", reason)];
  }

  /** What brings the user in, and publishes its role. It goes after the power levels. */
  arrival(isRestricted: boolean): EventDraft[] {
    const { service, id, role } = this;
    if (!service.admits(id)) return [];
    const entry = role === undefined || this.isBanned ? [] : this.entry(isRestricted);
    if (this.isGhost) return entry;
    // Only a native user writes its own join, so its role has an event to itself.
    const published = { type: PARTICIPANT, stateKey: participantKey(id), content: this.listing() ?? {} };
    return [
      ...service.changes([{ ...published, isBlank: role === undefined }], this.occasion.actor),
      ...entry,
    ];
  }

  /** The user's own knock. */
  knock(): EventDraft {
    return this.bySelf("knock", { ...this.profile(), ...reasonField(this.occasion) });
  }

  /** In a room whose join rule is restricted, the service user vouches for a join, which saves the invite. */
  private entry(isRestricted: boolean): EventDraft[] {
    const { membership, service, occasion } = this;
    const joins = this.isGhost || (occasion.joins === true && service.isLocal(this.id));
    if (membership === "join") return this.isCurrent() ? [] : [this.bySelf("join", this.profile())];
    const unban = membership === "ban" ? [this.byService("leave", {})] : [];
    const reason = reasonField(occasion);
    const join = { ...this.profile(), ...(occasion.joins ? reason : {}) };
    if (membership === "invite") return joins ? [this.bySelf("join", join)] : [];
    if (joins && isRestricted)
      return [...unban, this.bySelf("join", { ...join, join_authorised_via_users_server: service.id })];
    const direct = occasion.isDirect ? { is_direct: true } : {};
    const invite = this.byService("invite", { ...this.profile(), ...reason, ...direct });
    return [...unban, invite, ...(joins ? [this.bySelf("join", join)] : [])];
  }

  private listing(): JsonObject | undefined {
    const { user, role } = this;
    return user === undefined || role === undefined ? undefined : { uri: uriField(user), role_index: role };
  }

  /** Whether a ghost's member event has its role. */
  private isCurrent(): boolean {
    return !this.isGhost || member(this.content[PARTICIPANT], "role_index") === this.role;
  }

  private profile(): JsonObject {
    const name = this.isGhost && this.user !== undefined ? { displayname: ghostName(this.user) } : {};
    return {
      ...profileFields(name),
      ...profileFields(this.content),
      ...profileFields(this.occasion.profile ?? {}),
    };
  }

  private byService(membership: string, fields: JsonObject): EventDraft {
    const content = { membership, ...fields, [PARTICIPANT]: this.isGhost ? this.listing() : undefined };
    return this.service.draft({ type: MEMBER, stateKey: this.id, content }, this.occasion.actor);
  }

  private bySelf(membership: string, fields: JsonObject): EventDraft {
    return { ...this.byService(membership, fields), sender: this.id };
  }
}
