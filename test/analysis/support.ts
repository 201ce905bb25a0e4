import { expect } from "vitest";
import { analysisToJson, analyze, authorize, roomFromJson, updateFromJson } from "../../src/index.js";

export const EARLY = "app-components-00";

const BASE_POLICY = {
  fixed_membership: false,
  parent_dependant: false,
  parent_room: [],
  multi_device: true,
  max_clients: null,
  max_users: null,
  pseudonyms_allowed: false,
  persistent_room: false,
  discoverable: false,
  policy_component_ids: [],
};

export const claim = (value) => ({ claim_id: { credential_type: 2, id: "org" }, claim_value: value });

/**
 * A room file from a sketch. `roles` is by index, each { name, can, moves, min, max, minActive, maxActive };
 * `users` gives each one's role; `preauth` is a list of [role, ...claim values]; those in `idle` have no client.
 */
export function roomFile({ profile = "room-policy", roles, users, preauth = [], base = {}, idle = [] }) {
  const role = (index) => {
    const { name = `r${index}`, can = [], moves = {}, min, max, minActive, maxActive } = roles[index] ?? {};
    const changes = Object.entries(moves).map(([from, to]) => ({
      from_role_index: Number(from),
      target_role_indexes: to,
    }));
    return {
      role_index: Number(index),
      role_name: name,
      role_description: "",
      role_capabilities: can,
      minimum_participants_constraint: min ?? 0,
      maximum_participants_constraint: max ?? null,
      minimum_active_participants_constraint: minActive ?? 0,
      maximum_active_participants_constraint: maxActive ?? null,
      ...(profile !== EARLY && { authorized_role_changes: changes }),
    };
  };
  const entries = preauth.map(([target, ...values]) => ({
    claimset: values.map(claim),
    target_role: role(target),
  }));
  const active = Object.keys(users).filter(
    (user) => roles[users[user]].name !== "banned" && !idle.includes(user),
  );
  return {
    profile,
    components: {
      roles_list: { roles: Object.keys(roles).map(role) },
      participant_list: {
        participants: Object.entries(users).map(([user, role_index]) => ({ user, role_index })),
      },
      preauth_list: { preauthorized_entries: entries },
      ...(profile !== EARLY && base && { base_room_policy: { ...BASE_POLICY, ...base } }),
    },
    clients: active.map((user, leaf) => ({ leaf, user })),
  };
}

export const roomOf = (sketch) => roomFromJson(roomFile(sketch));

/** The findings in JSON form, each with the room at the `end` of its witness, which must replay from its files. */
export function findingsOf(room, options = {}) {
  const { findings, unfinished } = JSON.parse(JSON.stringify(analysisToJson(analyze(room, options), room)));
  expect(unfinished).toEqual([]);
  return findings.map((finding) => {
    let end = room;
    for (const file of finding.witness) {
      const verdict = authorize(end, updateFromJson(file, end));
      expect(verdict.violations).toBeUndefined();
      end = verdict.room;
    }
    expect(finding.steps).toHaveLength(finding.witness.length);
    return { ...finding, end };
  });
}

export const everyMove = (last) => {
  const indexes = [...Array(last + 1).keys()];
  return Object.fromEntries(indexes.map((from) => [from, indexes.filter((to) => to !== from)]));
};

const MEMBER = ["canSendMessage", "canReceiveMessage", "canAddOwnClient", "canRemoveSelf"];
const MODERATOR = [...MEMBER, "canRemoveParticipant", "canKick"];
const ADMIN = [...MODERATOR, "canAddParticipant", "canChangeUserRole", "canUnBan"];

/** A sketch with no finding at all, after `edit` has had its way. */
export function club(edit = () => {}, profile = "room-policy") {
  const isEarly = profile === EARLY;
  const policy = isEarly
    ? ["canChangeOtherPolicyAttribute"]
    : ["canBan", "canChangeRoleDefinitions", "canChangePreauthorizedUserList"];
  const sketch = {
    profile,
    roles: {
      ...(!isEarly && { 0: { name: "no_role", can: [], moves: {} } }),
      1: { name: "banned", can: [], moves: {} },
      2: { name: "member", can: [...MEMBER], moves: { 2: [0] } },
      3: { name: "moderator", can: [...MODERATOR], moves: { 2: [0], 3: [0] } },
      4: { name: "admin", can: [...ADMIN, ...policy], moves: everyMove(4), min: 1 },
    },
    users: { alice: 4, mod: 3, bob: 2, mallory: 1 },
    preauth: [],
  };
  edit(sketch, sketch.roles);
  return sketch;
}

export function grant(role, capabilities, moves = {}) {
  role.can.push(...capabilities);
  for (const [from, to] of Object.entries(moves)) role.moves[from] = [...(role.moves[from] ?? []), ...to];
}
