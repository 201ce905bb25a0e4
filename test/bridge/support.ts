import { expect } from "vitest";
import {
  matrixIdOf,
  projectAction,
  projectRoom,
  projectVerdict,
  translateAction,
} from "../../src/hub/index.js";
import { authorize, can, propose, roomFromJson } from "../../src/index.js";
import { authorizeInState, emptyRoom, MemoryHistory, receiveEvents } from "../../src/matrix/index.js";
import { keyOf, keySource, NOW } from "../matrix/support.js";

export const HUB = "hub.test";
export const SERVICE = `@_mimi:${HUB}`;
export const author = { key: keyOf(HUB), now: NOW };
export const idOf = (user) => matrixIdOf(user, HUB);
export const OWNER = "mimi://a.test/u/owner";

export const role = (role_index, role_capabilities, more = {}) => ({
  role_index,
  role_name: `role ${role_index}`,
  role_description: "",
  role_capabilities,
  minimum_participants_constraint: 0,
  maximum_participants_constraint: null,
  minimum_active_participants_constraint: 0,
  maximum_active_participants_constraint: null,
  authorized_role_changes: [],
  ...more,
});

export const movesAmong = (...indexes) => ({
  authorized_role_changes: indexes.map((from_role_index) => ({
    from_role_index,
    target_role_indexes: indexes,
  })),
});

export const TALKING = ["canReceiveMessage", "canSendMessage", "canReactToMessage", "canRemoveSelf"];
export const RULING = [
  ...TALKING,
  ...["canDeleteOwnMessage", "canDeleteOwnReaction", "canDeleteOtherMessage", "canDeleteOtherReaction"],
  ...["canAddParticipant", "canRemoveParticipant", "canBan", "canUnBan", "canKick", "canChangeUserRole"],
  ...["canChangeRoleDefinitions", "canChangeOtherPolicyAttribute", "canAcceptKnock"],
  ...["canChangeRoomName", "canChangeRoomSubject", "canChangeRoomAvatar"],
];
export const [BANNED, MUTED, TALKER, RULER] = [1, 2, 3, 4];
export const ROLES = [
  role(BANNED, [], { role_name: "banned" }),
  role(MUTED, ["canReceiveMessage"]),
  role(TALKER, TALKING, movesAmong(0, TALKER)),
  role(RULER, RULING, movesAmong(0, BANNED, MUTED, TALKER, RULER)),
];

/** A room of the owner, who rules, and of these `[user, role]` pairs. */
export function policyOf(pairs = [], { roles = ROLES, ...components } = {}) {
  const participants = [[OWNER, RULER], ...pairs].map(([user, role_index]) => ({ user, role_index }));
  return roomFromJson({
    profile: "room-policy",
    components: { roles_list: { roles }, participant_list: { participants }, ...components },
  });
}

export const many = (count, name, index) => Array.from({ length: count }, (_, at) => [name(at), index]);

/** A room, driven as a hub would drive it. Each step gives its PDUs. */
export class Driver {
  log = [];

  constructor(policy, options = {}) {
    this.keep(projectRoom(policy, author, options));
  }

  keep({ room, events }) {
    this.room = room;
    for (const processed of events) this.log.push(processed);
    return events.map(({ event }) => event.pdu);
  }

  apply(update, action = undefined) {
    const verdict = authorize(this.room.policy, update);
    if (!verdict.allowed) return verdict.violations.map(({ reason }) => reason);
    return this.keep(projectVerdict(this.room, verdict, author, action));
  }

  change(build, sender = OWNER) {
    return this.apply(build(propose(this.room.policy, sender)).build());
  }

  /** The PDUs, the reasons of a denial, or the refusal. */
  act(action) {
    const translation = translateAction(this.room, action);
    if (translation.kind === "update") return this.apply(translation.update, action);
    return translation.kind === "refused" ? translation : this.keep(projectAction(this.room, action, author));
  }

  content(type, key = "") {
    return this.room.matrix.state.get(type, key)?.pdu.content;
  }

  membership(user) {
    return this.content("m.room.member", idOf(user))?.membership;
  }

  /** Has another server receive every event, with all its checks. */
  async expectAccepted() {
    const { id, version, state } = this.room.matrix;
    const pdus = this.log.map(({ event }) => JSON.parse(JSON.stringify(event.pdu)));
    expect(pdus.filter((pdu) => Buffer.byteLength(JSON.stringify(pdu)) >= 65_000)).toEqual([]);
    const step = await receiveEvents(emptyRoom(id, version.id), pdus, {
      ...keySource,
      history: new MemoryHistory(),
    });
    expect(step.events.filter(({ status }) => status === "accepted").length).toBe(pdus.length);
    expect(step.room.state.changesTo(state)).toEqual([]);
  }
}

/** Member events as `[sender, membership, target]`, and others as their type. */
export const outline = (pdus) =>
  pdus.map(({ type, sender, content, state_key }) =>
    type === "m.room.member" ? [sender, content.membership, state_key] : type,
  );

/** A state without what only history decides: who acted, how a user came in, and places that were emptied. */
export function meaningOf({ state }) {
  const places = state.events().flatMap(({ pdu: { type, state_key, content } }) => {
    const past = ["org.mimi_policy.actor", "join_authorised_via_users_server"];
    const rest = Object.entries(content).filter(([key]) => !past.includes(key));
    const isEmptied = content.membership === "leave" || (rest.length < 2 && !rest[0]?.[1]);
    return isEmptied ? [] : [[`${type} ${state_key}`, Object.fromEntries(rest)]];
  });
  return Object.fromEntries(places);
}

/** What each Matrix ability takes in the policy: for each inner list, any one capability of it. */
const SEND = [["canSendMessage"]];
const DELETE_OWN = [
  ["canDeleteOwnMessage", "canDeleteAnyMessage"],
  ["canDeleteOwnReaction", "canDeleteReaction", "canDeleteAnyMessage"],
];
const NEEDS = {
  "m.room.message": SEND,
  "m.room.encrypted": SEND,
  "org.example.anything": SEND,
  "m.reaction": [["canReactToMessage"]],
  "m.room.redaction": DELETE_OWN,
  "m.video": [...SEND, ["canUploadVideo"]],
  "m.call.answer": [...SEND, ["canJoinCall"]],
  redact: [
    ["canDeleteOtherMessage", "canDeleteAnyMessage"],
    ["canDeleteOtherReaction", "canDeleteAnyMessage"],
  ],
  join: [],
};

/** What the authorization rules let an ID do in a state. An invited user counts as having joined. */
export function abilitiesIn({ id: room_id, version }, state, id) {
  const allows = (draft, lookup) =>
    !authorizeInState(version, { room_id, sender: id, prev_events: [], content: {}, ...draft }, lookup);
  const join = { type: "m.room.member", state_key: id, content: { membership: "join" } };
  if (!allows(join, state)) return [];
  const joined = state.with({ id: "$join", pdu: join });
  const other = (membership) => ({
    type: "m.room.member",
    state_key: "@other:b.test",
    content: { membership },
  });
  const drafts = {
    ...Object.fromEntries(
      Object.keys(NEEDS)
        .filter((type) => type.includes("."))
        .map((type) => [type, { type }]),
    ),
    ...{ invite: other("invite"), kick: other("leave"), ban: other("ban") },
    third_party_invite: { type: "m.room.third_party_invite", state_key: "token" },
    name: { type: "m.room.name", state_key: "" },
    own_state: { type: "org.example.anything", state_key: id },
  };
  const levels = state.get("m.room.power_levels").pdu.content;
  const mayRedact = (levels.users[id] ?? levels.users_default) >= levels.redact;
  return [
    "join",
    ...Object.keys(drafts).filter((name) => allows(drafts[name], joined)),
    ...(mayRedact ? ["redact"] : []),
  ];
}

export function policyAllows(policy, user, ability) {
  const takesPart = policy.roleOf(user) !== undefined && !policy.isBanned(user);
  return takesPart && !!NEEDS[ability]?.every((ways) => ways.some((way) => can(policy, user, way)));
}
