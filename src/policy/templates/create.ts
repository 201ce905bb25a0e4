import type { BaseRoomPolicy } from "../../components/base-policy.js";
import { NO_METADATA } from "../../components/metadata.js";
import type { Role } from "../../components/roles.js";
import { DEFAULT_PROFILE, parseProfileName, type ProfileName } from "../../components/structs.js";
import { bytesOf } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import { parseName } from "../../tls/json.js";
import { editedMetadata } from "../builder.js";
import type { Profile } from "../profile.js";
import type { Client } from "../room/client-list.js";
import { dictionaryOf, loadWith } from "../room/load.js";
import { PARTICIPANT_LIST, Registry, type PolicyOptions } from "../room/registry.js";
import { RoleTable, type RoleRef } from "../room/role-table.js";
import type { Room } from "../room/room.js";
import type { User } from "../user.js";
import { TEMPLATE_NAMES, templates, type TemplateName } from "./catalog.js";
import { earlyRole } from "./early.js";
import type { RoleSketch, Template } from "./template.js";

/** What `createRoom` makes. */
export interface NewRoom extends PolicyOptions {
  /** The room's URI, which can never change. */
  readonly uri: string;
  /** The first participant, in the template's highest role. */
  readonly owner: User;
  /** By default `cooperative`. */
  readonly template?: TemplateName;
  /** By default `room-policy`. */
  readonly profile?: ProfileName;
  readonly name?: string;
  /** Others to list, by default in the template's ordinary role. A `direct` room can never gain more. */
  readonly participants?: readonly { readonly user: User; readonly role?: RoleRef }[];
  /** By default the owner has one, at leaf 0, as the creator of an MLS group does. */
  readonly clients?: Iterable<Client>;
}

function roleOf(sketch: RoleSketch, index: number, { capabilityValues: values }: Profile): Role {
  const known = [...new Set(sketch.capabilities)].filter((name) => name in values);
  return {
    role_index: index,
    role_name: bytesOf(sketch.name),
    role_description: new Uint8Array(),
    role_capabilities: known.sort((a, b) => (values[a] ?? 0) - (values[b] ?? 0)),
    minimum_participants_constraint: sketch.minimum ?? 0,
    maximum_participants_constraint: sketch.maximum ?? null,
    minimum_active_participants_constraint: 0,
    maximum_active_participants_constraint: sketch.maximumActive ?? null,
    authorized_role_changes: Object.entries(sketch.moves ?? {}).map(([from, targets]) => {
      return { from_role_index: Number(from), target_role_indexes: targets };
    }),
  };
}

function rolesOf(template: Template, profile: Profile, participants: number): Role[] {
  if (profile.outsiderRole !== undefined)
    return template.roles.map((role, index) => roleOf(role, index, profile));
  return template.roles
    .map((role, index) => roleOf(earlyRole(template, role, index, participants), index, profile))
    .slice(1);
}

function basePolicy({ fixedMembership = false }: Template, registry: Registry): BaseRoomPolicy {
  return {
    fixed_membership: fixedMembership,
    parent_dependant: false,
    parent_room: [],
    multi_device: true,
    max_clients: null,
    max_users: null,
    pseudonyms_allowed: false,
    persistent_room: false,
    discoverable: false,
    policy_component_ids: ["roles_list", "preauth_list"].map((name) => registry.named(name).id),
  };
}

/** Makes a room from a template. Throws an `InputError` if the result would be no valid room. */
export function createRoom(options: NewRoom): Room {
  const { uri, owner, name, participants: others = [], clients = [{ leaf: 0, user: owner }] } = options;
  if (!uri) throw new InputError("the room's URI is empty");
  const template = templates[parseName("template", TEMPLATE_NAMES)(options.template ?? "cooperative")]();
  const registry = new Registry(parseProfileName(options.profile ?? DEFAULT_PROFILE), options);
  const roles = new RoleTable(rolesOf(template, registry.profile, others.length + 1), registry.profile);
  const participants = [{ user: owner, role: template.ownerRole }, ...others].map(({ user, role }) => {
    return { user: bytesOf(user), role_index: roles.resolve(role ?? template.memberRole) };
  });
  const components: [string, unknown][] = [
    [PARTICIPANT_LIST, { participants }],
    ["room_metadata", editedMetadata({ ...NO_METADATA, room_uri: bytesOf(uri) }, { name })],
    ["roles_list", { roles: roles.definitions }],
    ["preauth_list", { preauthorized_entries: [] }],
  ];
  // Another hub treats a room without one as open to all.
  if (registry.profile.name === "room-policy")
    components.push(["base_room_policy", basePolicy(template, registry)]);
  return loadWith(registry, dictionaryOf(registry, components), { ...options, clients });
}
