// The reference evaluator's room: `{ profile, components, unknown, clients }`, all in JSON form, and searched
// from the start for every question.
import { structs } from "../../src/components/structs.js";
import { COMPONENT_IDS, CURRENT, DATA_TYPES, dictionaryHex, hexOf, PROFILES } from "./reference-wire.js";

export const same = (a, b) => hexOf(a) === hexOf(b);
export const hasRepeat = (items) => new Set(items).size < items.length;

/** The JSON form of what `hex` decodes to, if it does. */
export function decoded(profile, type, hex) {
  const codec = structs[profile][type];
  const result = codec.decode(Uint8Array.from(Buffer.from(hex, "hex")));
  return result.ok ? codec.toJson(result.value) : undefined;
}

export const componentName = (profile, id) =>
  Object.keys(COMPONENT_IDS[profile]).find((name) => COMPONENT_IDS[profile][name] === id);

export function readRoomFile(file) {
  const hex = file.dictionary ?? dictionaryHex({ profile: CURRENT, ...file });
  const entries = decoded(CURRENT, "AppDataDictionary", hex).component_data;
  const profile = PROFILES.find((candidate) =>
    entries.some(({ component_id }) => component_id === COMPONENT_IDS[candidate].roles_list),
  );
  const room = { profile, components: {}, unknown: [], clients: file.clients ?? [] };
  for (const entry of entries) {
    const name = componentName(profile, entry.component_id);
    if (name) room.components[name] = decoded(profile, DATA_TYPES[name], hexOf(entry.data));
    else room.unknown.push(entry);
  }
  return room;
}

export const roomFile = (room) => ({ dictionary: dictionaryHex(room), clients: room.clients });

export const rolesOf = (room) => room.components.roles_list.roles;
export const participantsOf = (room) => room.components.participant_list.participants;
export const preauthorizationsOf = (room) => room.components.preauth_list?.preauthorized_entries ?? [];
/** Only an invalid end state can repeat an index, and there the last one counts. */
export const roleAt = (room, index) => rolesOf(room).findLast((role) => role.role_index === index);
export const listedRole = (room, user) => participantsOf(room).find((it) => same(it.user, user))?.role_index;
export const clientsOf = (room, user) => room.clients.filter((client) => same(client.user, user));
export const holds = (room, index, capability) =>
  roleAt(room, index)?.role_capabilities.includes(capability) ?? false;

export const isBanned = (room, index) =>
  same(roleAt(room, index)?.role_name ?? "", "banned") && (room.profile !== CURRENT || index === 1);

export const isAssignable = (room, index) =>
  roleAt(room, index) !== undefined && (room.profile !== CURRENT || index !== 0);

const sameClaim = (a, b) =>
  a.claim_id.credential_type === b.claim_id.credential_type &&
  same(a.claim_id.id, b.claim_id.id) &&
  same(a.claim_value, b.claim_value);

/** The target of every preauthorization that these claims match, in order. */
export const matchingRoles = (room, claims = []) =>
  preauthorizationsOf(room)
    .filter(({ claimset }) => claimset.every((wanted) => claims.some((claim) => sameClaim(claim, wanted))))
    .map((entry) => entry.target_role.role_index);

export function isValid(room) {
  const base = room.components.base_room_policy;
  const rolesAreValid = rolesOf(room).every(
    ({ role_index: index, role_capabilities: capabilities, ...role }) =>
      role.minimum_participants_constraint <= (role.maximum_participants_constraint ?? Infinity) &&
      role.minimum_active_participants_constraint <=
        (role.maximum_active_participants_constraint ?? Infinity) &&
      (index === 0 || !capabilities.includes("canOpenJoin")) &&
      (index === 0 ||
        isBanned(room, index) ||
        !(base?.fixed_membership && capabilities.includes("canAddParticipant"))),
  );
  return (
    rolesAreValid &&
    !hasRepeat(rolesOf(room).map((role) => role.role_index)) &&
    !hasRepeat(participantsOf(room).map(({ user }) => hexOf(user))) &&
    participantsOf(room).every(({ user, role_index }) => hexOf(user) && isAssignable(room, role_index)) &&
    preauthorizationsOf(room).every(
      ({ target_role: { role_index } }) =>
        roleAt(room, role_index) || (room.profile === CURRENT && role_index === 0),
    ) &&
    (!base || (base.parent_room.length === (base.parent_dependant ? 1 : 0) && base.parent_room.every(hexOf)))
  );
}
