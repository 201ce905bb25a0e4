// A second encoder, from JSON forms to hex. It shares only the capability registries with src/, so bytes that
// it writes can stand as expected values.
import { APP_COMPONENTS_CAPABILITIES, ROOM_POLICY_CAPABILITIES } from "../../src/components/capabilities.js";

export const CURRENT = "room-policy";
export const EARLY = "app-components-00";
export const PROFILES = [CURRENT, EARLY];

export const COMPONENT_IDS = {
  [CURRENT]: {
    participant_list: 0x22,
    room_metadata: 0x23,
    roles_list: 0x25,
    preauth_list: 0x26,
    base_room_policy: 0x27,
  },
  [EARLY]: { participant_list: 0x8022, room_metadata: 0x8023, roles_list: 0x8025, preauth_list: 0x8026 },
};
export const DATA_TYPES = {
  participant_list: "ParticipantListData",
  room_metadata: "RoomMetaData",
  roles_list: "RoleData",
  preauth_list: "PreAuthData",
  base_room_policy: "BaseRoomPolicy",
};
export const UPDATE_TYPES = { ...DATA_TYPES, participant_list: "ParticipantListUpdate" };
export const CAPABILITIES = { [CURRENT]: ROOM_POLICY_CAPABILITIES, [EARLY]: APP_COMPONENTS_CAPABILITIES };

export const uint = (bytes) => (value) =>
  BigInt(value)
    .toString(16)
    .padStart(bytes * 2, "0");
const [u8, u16, u32] = [1, 2, 4].map(uint);

export function sized(hex) {
  const length = hex.length / 2;
  return (length < 64 ? u8(length) : length < 16384 ? u16(0x4000 + length) : u32(0x80000000 + length)) + hex;
}

/** The bytes that either JSON form of an `opaque` stands for. */
export const hexOf = (json) => json.hex?.toLowerCase() ?? Buffer.from(json).toString("hex");
export const opaque = (json) => sized(hexOf(json));
export const list = (item) => (items) => sized(items.map((value) => item(value)).join(""));
export const maybe = (item) => (value) => (value === null ? "00" : `01${item(value)}`);
export const record = (fields) => (value) =>
  Object.entries(fields)
    .map(([name, field]) => field(value[name]))
    .join("");

function encoders(profile) {
  const ifCurrent = (fields) => (profile === CURRENT ? fields : {});
  const UserRolePair = record({ user: opaque, role_index: u32 });
  const UserindexRolePair = record({ user_index: u32, role_index: u32 });
  const RichDescription = record({ media_type: opaque, language_tag: opaque, description_content: opaque });
  const SingleSourceRoleChangeTargets = record({ from_role_index: u32, target_role_indexes: list(u32) });
  const Role = record({
    role_index: u32,
    role_name: opaque,
    role_description: opaque,
    role_capabilities: list((capability) => u16(CAPABILITIES[profile][capability] ?? capability)),
    minimum_participants_constraint: u32,
    maximum_participants_constraint: maybe(u32),
    minimum_active_participants_constraint: u32,
    maximum_active_participants_constraint: maybe(u32),
    ...ifCurrent({ authorized_role_changes: list(SingleSourceRoleChangeTargets) }),
  });
  const ClaimId = record({ credential_type: u16, id: opaque });
  const Claim = record({ claim_id: ClaimId, claim_value: opaque });
  const ComponentData = record({ component_id: u16, data: opaque });
  const changed = { changedRoleParticipants: list(UserindexRolePair) };
  const removed = { removedIndices: list(u32) };
  return {
    ...{ UserRolePair, UserindexRolePair, RichDescription, SingleSourceRoleChangeTargets },
    ...{ Role, ClaimId, Claim, ComponentData },
    RoomMetaData: record({
      room_uri: opaque,
      room_name: opaque,
      ...ifCurrent({ room_descriptions: list(RichDescription) }),
      room_avatar: opaque,
      room_subject: opaque,
      room_mood: opaque,
    }),
    RoleData: record({ roles: list(Role) }),
    ParticipantListData: record({ participants: list(UserRolePair) }),
    ParticipantListUpdate: record({
      ...(profile === CURRENT ? { ...changed, ...removed } : { ...removed, ...changed }),
      addedParticipants: list(UserRolePair),
    }),
    PreAuthData: record({
      preauthorized_entries: list(record({ claimset: list(Claim), target_role: Role })),
    }),
    PreAuthPerRoleList: record({
      target_role_index: u32,
      preauth_domain: opaque,
      preauth_workgroup: opaque,
      preauth_group: opaque,
      preauth_user: opaque,
    }),
    BaseRoomPolicy: record({
      fixed_membership: u8,
      parent_dependant: u8,
      parent_room: list(opaque),
      multi_device: u8,
      max_clients: maybe(u32),
      max_users: maybe(u32),
      pseudonyms_allowed: u8,
      persistent_room: u8,
      discoverable: u8,
      policy_component_ids: list(u16),
    }),
    AppDataDictionary: record({ component_data: list(ComponentData) }),
    AppDataUpdate: ({ component_id, op, update }) =>
      u16(component_id) + (op === "update" ? `01${opaque(update)}` : "02"),
  };
}

export const encode = { [CURRENT]: encoders(CURRENT), [EARLY]: encoders(EARLY) };

/** `unknown` holds the `ComponentData` of components that the profile lacks. */
export function dictionaryHex({ profile, components, unknown = [] }) {
  const known = Object.entries(components).map(([name, value]) => ({
    component_id: COMPONENT_IDS[profile][name],
    data: { hex: encode[profile][DATA_TYPES[name]](value) },
  }));
  const component_data = [...known, ...unknown].sort((a, b) => a.component_id - b.component_id);
  return encode[profile].AppDataDictionary({ component_data });
}

/** The `AppDataUpdate` of a proposal in an update file. */
export function proposalHex(profile, { hex, component, update, remove }) {
  if (hex !== undefined) return hex;
  const operation = remove
    ? { op: "remove" }
    : { op: "update", update: { hex: encode[profile][UPDATE_TYPES[component]](update) } };
  return encode[profile].AppDataUpdate({ component_id: COMPONENT_IDS[profile][component], ...operation });
}
