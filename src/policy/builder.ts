import { NO_METADATA, type RoomMetaData } from "../components/metadata.js";
import type { ParticipantListUpdate } from "../components/participants.js";
import { bytesOf } from "../tls/bytes.js";
import { InputError } from "../tls/errors.js";
import { unknownName } from "../tls/names.js";
import type { ComponentDefinition } from "./component.js";
import { encodeProposal } from "./json/update.js";
import { PARTICIPANT_LIST } from "./room/registry.js";
import type { RoleRef } from "./room/role-table.js";
import type { Room } from "./room/room.js";
import type { Proposal, Sender, Update } from "./update.js";
import { canonicalUser, quoteBytes, type User } from "./user.js";

/** Fields of the room's metadata. One that is left out keeps its value; empty text clears it. */
export interface MetadataEdit {
  readonly name?: string;
  /** Replaces every description by one in plain text. Only in `room-policy`. */
  readonly description?: string;
  readonly avatar?: string;
  readonly subject?: string;
  readonly mood?: string;
}

export function editedMetadata(
  current: RoomMetaData,
  { name, description, avatar, subject, mood }: MetadataEdit,
): RoomMetaData {
  const empty = new Uint8Array();
  const plain = (text: string): RoomMetaData["room_descriptions"] =>
    text ? [{ media_type: empty, language_tag: empty, description_content: bytesOf(text) }] : [];
  return {
    room_uri: current.room_uri,
    room_name: name ?? current.room_name,
    room_descriptions: description === undefined ? current.room_descriptions : plain(description),
    room_avatar: bytesOf(avatar ?? current.room_avatar),
    room_subject: subject ?? current.room_subject,
    room_mood: mood ?? current.room_mood,
  };
}

type Lists = { [Key in keyof ParticipantListUpdate]: ParticipantListUpdate[Key][number][] };

/**
 * Builds an update from users and role names, working out indexes and client removals. It judges nothing:
 * that is for `authorize`. A method throws an `InputError` only if what it is asked cannot be expressed.
 */
export class UpdateBuilder {
  private readonly lists: Lists = { changedRoleParticipants: [], removedIndices: [], addedParticipants: [] };
  private readonly removedLeaves = new Set<number>();
  private readonly others: Proposal[] = [];
  private nextMetadata: RoomMetaData | undefined;

  /** @internal */
  constructor(
    private readonly room: Room,
    private readonly sender: Sender,
  ) {}

  /** Lists a user. Its clients come with `addClient`. */
  add(user: User, role: RoleRef): this {
    this.lists.addedParticipants.push({
      user: bytesOf(canonicalUser(user)),
      role_index: this.room.roleTable.resolve(role),
    });
    return this;
  }

  /** Takes a user off the list, and removes its clients. This also lifts a ban. */
  remove(user: User): this {
    this.lists.removedIndices.push(this.indexOf(user));
    return this.removeClientsOf(user);
  }

  /** Changes a user's role. A move into the banned role also removes its clients. */
  setRole(user: User, role: RoleRef): this {
    const role_index = this.room.roleTable.resolve(role);
    this.lists.changedRoleParticipants.push({ user_index: this.indexOf(user), role_index });
    return this.room.roleTable.isBanned(role_index) ? this.removeClientsOf(user) : this;
  }

  /** Moves a user into the banned role, or lists it there if it is no participant. */
  ban(user: User): this {
    const [banned] = this.room.roleTable.banned;
    if (banned === undefined) {
      const index = this.room.registry.profile.bannedRole;
      throw new InputError(
        `the room has no banned role: ${index === undefined ? "no role is" : `role ${index} is not`} named "banned"`,
      );
    }
    if (this.room.roleOf(user) !== undefined) return this.setRole(user, banned.index);
    return this.add(user, banned.index).removeClientsOf(user);
  }

  /** Removes a user's clients, and leaves it on the list. */
  kick(user: User): this {
    if (this.room.leavesOf(user).length > 0) return this.removeClientsOf(user);
    this.indexOf(user);
    throw new InputError(`${quoteBytes(user)} has no client to remove`);
  }

  /** Stands for an MLS Add. */
  addClient(user: User): this {
    this.others.push({ type: "add", user: canonicalUser(user) });
    return this;
  }

  /** Stands for an MLS Remove. */
  removeClient(leaf: number): this {
    this.removedLeaves.add(leaf);
    return this;
  }

  /** Changes some fields of the room's metadata. */
  metadata(edit: MetadataEdit): this {
    if (edit.description !== undefined && this.room.profile !== "room-policy")
      throw new InputError(`a room in ${this.room.profile} has no description`);
    this.nextMetadata = editedMetadata(
      this.nextMetadata ?? this.room.component("room_metadata") ?? NO_METADATA,
      edit,
    );
    return this;
  }

  /** Updates a component, given by its definition with a value, or by its name with the JSON form of its update. */
  updateComponent<Data, Edit>(definition: ComponentDefinition<Data, Edit>, update: Edit): this;
  updateComponent(name: string, json: unknown): this;
  updateComponent(which: string | { readonly name: string }, update: unknown): this {
    const layout = this.room.registry.named(typeof which === "string" ? which : which.name);
    if (update === undefined) throw new InputError(`the update for ${layout.name} is missing`);
    const bytes = encodeProposal(layout, typeof which === "string" ? layout.update.fromJson(update) : update);
    this.others.push({ type: "app_data_update", bytes });
    return this;
  }

  /** Removes a component from the dictionary. */
  removeComponent(name: string): this {
    this.others.push({ type: "app_data_update", bytes: encodeProposal(this.room.registry.named(name)) });
    return this;
  }

  /** The update so far. */
  build(): Update {
    const update = (name: string, value: unknown): Proposal => {
      return { type: "app_data_update", bytes: encodeProposal(this.room.registry.named(name), value) };
    };
    const changesList = Object.values(this.lists).some((list) => list.length > 0);
    const proposals = [
      ...(changesList ? [update(PARTICIPANT_LIST, this.lists)] : []),
      ...(this.nextMetadata ? [update("room_metadata", this.nextMetadata)] : []),
      ...Array.from(this.removedLeaves, (leaf): Proposal => ({ type: "remove", leaf })),
      ...this.others,
    ];
    return { sender: this.sender, proposals };
  }

  private removeClientsOf(user: User): this {
    for (const leaf of this.room.leavesOf(user)) this.removedLeaves.add(leaf);
    return this;
  }

  private indexOf(user: User): number {
    const index = this.room.roster.participants.indexOf(canonicalUser(user));
    if (index === undefined) throw new InputError(noSuchParticipant(this.room, user));
    return index;
  }
}

const MOST_TO_SEARCH = 2000;

/** Says that a user is not listed and, in a room small enough to search, which listed one is nearest. */
export function noSuchParticipant(room: Room, user: User): string {
  const candidates = room.participantCount <= MOST_TO_SEARCH ? [...room.participants()] : [];
  const names = candidates.flatMap((other) => (typeof other.user === "string" ? other.user : []));
  return typeof user === "string"
    ? unknownName("participant", user, names)
    : `unknown participant ${quoteBytes(user)}`;
}

/** Starts an update to `room` from `sender`. A user alone stands for a member of the group. */
export function propose(room: Room, sender: User | Sender): UpdateBuilder {
  return new UpdateBuilder(
    room,
    typeof sender === "string" || sender instanceof Uint8Array ? { user: sender } : sender,
  );
}
