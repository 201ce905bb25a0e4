// Shorthand for room and update files, small enough to read in a test.
import { CURRENT } from "./reference-wire.js";

/** `caps` is capability names with spaces between, and `moves` is like "0>2 2>0". */
export function role(
  profile,
  index,
  name,
  { caps = "", moves = "", min = 0, max = null, minActive = 0, maxActive = null } = {},
) {
  const words = (text) => text.split(/\s+/).filter(Boolean);
  const entry = (move) => {
    const [from, to] = move.split(">").map(Number);
    return { from_role_index: from, target_role_indexes: [to] };
  };
  return {
    role_index: index,
    role_name: name,
    role_description: "",
    role_capabilities: words(caps).map((word) => (/^\d/.test(word) ? Number(word) : word)),
    minimum_participants_constraint: min,
    maximum_participants_constraint: max,
    minimum_active_participants_constraint: minActive,
    maximum_active_participants_constraint: maxActive,
    ...(profile === CURRENT && { authorized_role_changes: words(moves).map(entry) }),
  };
}

export const claim = (value, id = "org", credential_type = 2) => ({
  claim_id: { credential_type, id },
  claim_value: value,
});

/** Each entry is a role's index, then the claims that it asks for. */
export const preauth = (profile, ...entries) => ({
  preauthorized_entries: entries.map(([index, ...claimset]) => ({
    claimset,
    target_role: role(profile, index, ""),
  })),
});

export const metadata = (profile, fields = {}) => ({
  room_uri: "mimi://a/r/1",
  room_name: "",
  ...(profile === CURRENT && { room_descriptions: [] }),
  ...{ room_avatar: "", room_subject: "", room_mood: "" },
  ...fields,
});

export const basePolicy = (fields = {}) => ({
  ...{ fixed_membership: false, parent_dependant: false, parent_room: [], multi_device: true },
  ...{ max_clients: null, max_users: null },
  ...{ pseudonyms_allowed: false, persistent_room: false, discoverable: false, policy_component_ids: [] },
  ...fields,
});

const pairs = (users) => Object.entries(users).map(([user, role_index]) => ({ user, role_index }));

/** `users` gives each user's role, and `clients` the user at each leaf. */
export const smallRoom = (profile, { roles, users, clients = [], ...components }) => ({
  profile,
  components: { roles_list: { roles }, participant_list: { participants: pairs(users) }, ...components },
  clients: clients.flatMap((user, leaf) => (user === null ? [] : [{ leaf, user }])),
});

export const replace = (component, update) => ({ type: "app_data_update", component, update });
export const drop = (component) => ({ type: "app_data_update", component, remove: true });
export const raw = (hex) => ({ type: "app_data_update", hex });
export const listUpdate = (fields = {}) =>
  replace("participant_list", {
    changedRoleParticipants: [],
    removedIndices: [],
    addedParticipants: [],
    ...fields,
  });
export const enlist = (users) => listUpdate({ addedParticipants: pairs(users) });
export const unlist = (...removedIndices) => listUpdate({ removedIndices });
export const reassign = (user_index, role_index) =>
  listUpdate({ changedRoleParticipants: [{ user_index, role_index }] });
export const addClient = (user) => ({ type: "add", user });
export const removeClient = (leaf) => ({ type: "remove", leaf });

const senderOf = (sender) => (typeof sender === "string" ? { user: sender } : sender);
export const sentBy = (sender, proposal) => ({ ...proposal, sender: senderOf(sender) });
export const commit = (sender, ...proposals) => ({ sender: senderOf(sender), proposals });
