import type { Role } from "../../components/roles.js";
import type { ProfileName } from "../../components/structs.js";
import type { FlatUserMap } from "../collections/flat-user-map.js";
import type { ComponentDefinition } from "../component.js";
import type { StandardComponents } from "../components/standard.js";
import type { User } from "../user.js";
import type { Client } from "./client-list.js";
import { encodeDictionary, type ComponentStore } from "./component-store.js";
import type { Participant } from "./participant-list.js";
import type { Registry } from "./registry.js";
import type { IndexedRole, RoleTable } from "./role-table.js";
import type { Roster } from "./roster.js";

const FEW_LOOKUPS = 64;

/** A valid room at one epoch. It never changes: an allowed update gives a new one, which shares most of its memory. */
export class Room {
  /** @internal */ readonly registry: Registry;
  /** @internal */ readonly store: ComponentStore;
  /** @internal */ readonly roleTable: RoleTable;
  /** @internal */ readonly roster: Roster;
  /** @internal */ private lookups = 0;
  /** @internal */ private flatRoles: FlatUserMap<IndexedRole> | undefined;

  /** @internal */
  constructor(registry: Registry, store: ComponentStore, roleTable: RoleTable, roster: Roster) {
    this.registry = registry;
    this.store = store;
    this.roleTable = roleTable;
    this.roster = roster;
  }

  /** The draft that the room follows. */
  get profile(): ProfileName {
    return this.registry.profile.name;
  }

  /** The encoded `AppDataDictionary`, in a new array. */
  dictionary(): Uint8Array {
    return encodeDictionary(this.store, this.registry.participantListId, this.roster.participants);
  }

  /** A component's value, if the room has it. Do not change what it gives. */
  component<Name extends keyof StandardComponents>(name: Name): StandardComponents[Name] | undefined;
  component<Data, Edit>(definition: ComponentDefinition<Data, Edit>): Data | undefined;
  component(which: string | { readonly name: string }): unknown {
    const id = this.registry.idOf(typeof which === "string" ? which : which.name);
    return id === undefined ? undefined : this.store.get(id)?.value;
  }

  /** The roles, in the order of the `roles_list`. */
  get roles(): readonly Role[] {
    return this.roleTable.definitions;
  }

  /** The index of the role in which a user is listed, if it is. */
  roleOf(user: User): number | undefined {
    return this.roster.participants.roleOf(user);
  }

  /** @internal The role whose capabilities a user has: its listed one, or the outsider's. */
  actingRole(user: User): IndexedRole | undefined {
    return (this.flatRoles ? this.flatRoles.get(user) : this.listedRole(user)) ?? this.roleTable.outsider;
  }

  /** @internal A room that is asked about as often as it has participants has paid for a flat index. */
  private listedRole(user: User): IndexedRole | undefined {
    const { participants } = this.roster;
    if (++this.lookups > participants.size + FEW_LOOKUPS)
      this.flatRoles = participants.flattenRoles((role) => this.roleTable.get(role));
    return this.roleTable.get(participants.roleOf(user));
  }

  /** Whether a user is listed in a banned role. */
  isBanned(user: User): boolean {
    return this.roleTable.isBanned(this.roleOf(user));
  }

  /** The length of the participant list, banned users included. */
  get participantCount(): number {
    return this.roster.participants.size;
  }

  /** The participant list, in order. */
  participants(): IterableIterator<Participant> {
    return this.roster.participants[Symbol.iterator]();
  }

  /** The MLS group's clients, by leaf. */
  clients(): Client[] {
    return this.roster.clients.toArray();
  }

  /** The leaves of a user's clients, lowest first. */
  leavesOf(user: User): number[] {
    return this.roster.clients.leavesOf(user);
  }
}
