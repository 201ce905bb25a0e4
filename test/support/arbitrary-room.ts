// Small random rooms, in the reference evaluator's form. Few users, roles and claims, so that they meet often.
import fc from "fast-check";
import { POWERS } from "./reference-permissions.js";
import { isAssignable, isBanned, roleAt } from "./reference-room.js";
import { CAPABILITIES, CURRENT } from "./reference-wire.js";

export const USERS = ["ann", "Ann", "__proto__", "7", "\u00e9", "e\u0301", "\ufeffann", { hex: "ff00" }];
export const ROLE_INDEXES = [0, 1, 2, 3, 4, 2 ** 32 - 1];
const CLAIMS = [
  { claim_id: { credential_type: 2, id: "org" }, claim_value: "a" },
  { claim_id: { credential_type: 1, id: "org" }, claim_value: "a" },
  { claim_id: { credential_type: 2, id: "or" }, claim_value: "ga" },
];

/** One of several arbitraries or constants, each after its weight. */
export const weighted = (...choices) =>
  fc.oneof(
    ...choices.map(([weight, it]) => ({
      weight,
      arbitrary: it instanceof fc.Arbitrary ? it : fc.constant(it),
    })),
  );
export const chance = (percent) => fc.nat(99).map((roll) => roll >= 100 - percent);
const few = (items, maxLength) => fc.array(fc.constantFrom(...items), { maxLength });
const allBut = (items, most) => few(items, most).map((lacked) => items.filter((it) => !lacked.includes(it)));

export const claims = fc.subarray(CLAIMS);

/** The capabilities that some rule asks for, two that none does, and one without a name. */
export const capabilitiesOf = (profile) => [
  ...Object.keys(CAPABILITIES[profile]).filter(
    (name) =>
      POWERS.includes(name) ||
      /^can(Add|Remove|Open|JoinIf|UseJoin|Ban|Change(Own)?Role|ChangeRoom|ChangePre|ChangeMls|SendMLS)/.test(
        name,
      ),
  ),
  "canSendMessage",
  "canReceiveMessage",
  0xf000,
];

/** Capabilities that can do one another's work, so that a rule shows only where some are lacking. */
const STAND_INS = [
  "canChangeUserRole",
  "canBan",
  "canRemoveParticipant",
  "canUnBan",
  "canKick",
  "canGrantVoice",
];

function role(profile, index) {
  const all = capabilitiesOf(profile);
  const voices = ["canSendMessage", "canReceiveMessage", 0xf000];
  const moves = ROLE_INDEXES.flatMap((from) => ROLE_INDEXES.map((to) => [from, to]));
  const minimum = weighted([6, 0], [1, fc.nat(2)]);
  const maximum = weighted([6, null], [1, fc.nat(2)]);
  const entries = (open) =>
    ROLE_INDEXES.flatMap((from) =>
      [0, 1].map((parity) => ({
        from_role_index: from,
        target_role_indexes: open.filter(([a, b]) => a === from && b % 2 === parity).map(([, to]) => to),
      })),
    );
  return fc.record({
    role_index: fc.constant(index),
    role_name: weighted([index === 1 ? 30 : 1, "banned"], [1, "Banned"], [8, "member"]),
    role_description: fc.constant(""),
    role_capabilities: weighted(
      [2, all],
      [3, allBut(all, 4)],
      [1, fc.subarray(all)],
      [index === 2 ? 8 : 2, fc.subarray(STAND_INS).map((lacked) => all.filter((it) => !lacked.includes(it)))],
      [
        index === 2 || index === 0 ? 1 : 10,
        weighted([3, ["canReceiveMessage"]], [3, voices.slice(0, 2)], [1, few(voices, 3)]),
      ],
    ),
    minimum_participants_constraint: minimum,
    maximum_participants_constraint: maximum,
    minimum_active_participants_constraint: minimum,
    maximum_active_participants_constraint: maximum,
    ...(profile === CURRENT && {
      authorized_role_changes: weighted([4, allBut(moves, 4)], [1, fc.subarray(moves)]).map(entries),
    }),
  });
}

/** Not always valid: see `mendedRole`. */
export const roles = (profile) =>
  fc
    .tuple(...ROLE_INDEXES.map((index) => weighted([index === 2 ? 0 : 1, null], [8, role(profile, index)])))
    .map((list) => list.filter(Boolean));

/** A role that is valid in `room`. */
export function mendedRole(room, role) {
  const { role_index: index } = role;
  const isFixed = room.components.base_room_policy?.fixed_membership;
  const isBan = isBanned({ ...room, components: { roles_list: { roles: [role] } } }, index);
  const barred = index === 0 ? [] : ["canOpenJoin", isFixed && !isBan && "canAddParticipant"];
  const capped = (name) => ({
    [`minimum_${name}`]: Math.min(role[`minimum_${name}`], role[`maximum_${name}`] ?? Infinity),
  });
  return {
    ...role,
    role_capabilities: role.role_capabilities.filter((capability) => !barred.includes(capability)),
    ...capped("participants_constraint"),
    ...capped("active_participants_constraint"),
  };
}

export const preauthorizations = (profile) =>
  fc.array(
    fc
      .record({
        claimset: few(CLAIMS, 2),
        target_role: role(profile, 2),
        index: fc.constantFrom(...ROLE_INDEXES),
      })
      .map(({ claimset, target_role, index }) => ({
        claimset,
        target_role: { ...target_role, role_index: index },
      })),
    { maxLength: 3 },
  );

export const metadataFields = (profile) => ({
  room_uri: weighted([3, "mimi://a.example/r/x"], [1, ""]),
  room_name: fc.constantFrom("", "Tea"),
  ...(profile === CURRENT && {
    room_descriptions: few([{ media_type: "", language_tag: "en", description_content: "Tea" }], 2),
  }),
  room_avatar: fc.constantFrom("", "https://", "hTTPs://a.example", "http://a.example", { hex: "00" }),
  room_subject: fc.constantFrom("", "Tea"),
  room_mood: fc.constantFrom("", "calm"),
});

export const basePolicy = (parents) =>
  fc
    .record({
      fixed_membership: chance(15),
      parent: parents,
      multi_device: chance(60),
      max_clients: weighted([1, null], [1, fc.nat(8)]),
      max_users: weighted([1, null], [1, fc.nat(6)]),
    })
    .map(({ parent: [parent_dependant, parent_room], ...limits }) => ({
      ...{ ...limits, parent_dependant, parent_room },
      ...{ pseudonyms_allowed: false, persistent_room: true, discoverable: false, policy_component_ids: [9] },
    }));

/** A valid room, which may be outside its count limits and have clients of unlisted or banned users. */
export const room = (profile) =>
  fc
    .record({
      roles: roles(profile),
      users: fc.shuffledSubarray(USERS, { minLength: 2, maxLength: 6 }),
      seats: fc.array(fc.constantFrom(1, 2, 2, ...ROLE_INDEXES), { minLength: 6, maxLength: 6 }),
      clients: fc.uniqueArray(fc.record({ leaf: fc.nat(9), owner: fc.nat(19) }), {
        selector: ({ leaf }) => leaf,
        maxLength: 6,
      }),
      metadata: weighted([1, null], [5, fc.record(metadataFields(profile))]),
      entries: weighted([1, null], [4, preauthorizations(profile)]),
      base: weighted(
        [1, null],
        [profile === CURRENT ? 2 : 0, basePolicy(fc.constantFrom([false, []], [true, ["p"]]))],
      ),
      unknown: fc.subarray([1, 0x7000, 0xffff].map((id) => ({ component_id: id, data: "kept" }))),
    })
    .map(({ roles, users, seats, clients, metadata, entries, base, unknown }) => {
      const components = {
        ...(metadata && { room_metadata: metadata }),
        ...(base && { base_room_policy: base }),
      };
      const made = { profile, components, unknown };
      components.roles_list = { roles: roles.map((it) => mendedRole(made, it)) };
      components.participant_list = {
        participants: users.map((user, at) => ({
          user,
          role_index: isAssignable(made, seats[at]) ? seats[at] : 2,
        })),
      };
      const isDefined = ({ target_role: { role_index: index } }) =>
        roleAt(made, index) || (profile === CURRENT && index === 0);
      if (entries) components.preauth_list = { preauthorized_entries: entries.filter(isDefined) };
      return {
        ...made,
        clients: clients
          .map(({ leaf, owner }) => ({
            leaf,
            user: owner < 16 ? users[owner % users.length] : USERS[owner - 16],
          }))
          .sort((a, b) => a.leaf - b.leaf),
      };
    });
