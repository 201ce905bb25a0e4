// The reference evaluator's second stage: may each sender do it?
import {
  clientsOf,
  holds,
  isBanned,
  listedRole,
  matchingRoles,
  roleAt,
  rolesOf,
  same,
} from "./reference-room.js";
import { CURRENT } from "./reference-wire.js";

export const POWERS =
  `canAddParticipant canRemoveParticipant canCreateJoinLink canUnBan canKick canRevokeVoice
  canGrantVoice canAcceptKnock canChangeUserRole canDeleteAnyMessage canChangeRoomSubject canChangeRoomAvatar
  canChangeOtherPolicyAttribute canDestroyRoom canSendMLSReinitProposal`.split(/\s+/);

const OTHER_POLICY = "canChangeOtherPolicyAttribute";

export const EMPTY_METADATA = {
  room_uri: "",
  room_name: "",
  room_descriptions: [],
  room_avatar: "",
  room_subject: "",
  room_mood: "",
};

/** The reasons against one proposal's `actions`. `all` are the whole update's, and `end` is where they lead. */
export function refusals(room, end, sender, actions, all) {
  const reasons = [];
  const current = room.profile === CURRENT;
  const out = current ? 0 : undefined;
  const actingRole = ({ user, type, claims }) =>
    listedRole(room, user) ?? (type === "external" ? matchingRoles(room, claims)[0] : undefined) ?? out;
  const role = actingRole(sender);
  const banned = (index) => isBanned(room, index);
  const ban = current ? "canBan" : "canRemoveParticipant";
  const ownJoin = all.find(
    (it) => it.kind === "list" && same(it.user, sender.user) && same(it.sender.user, sender.user),
  );

  const demand = (met, reason) => met || reasons.push(reason);
  const need = (...anyOf) =>
    demand(
      anyOf.some((capability) => holds(room, role, capability)),
      "missing_capability",
    );
  const hasPowersOf = (roles) =>
    POWERS.every(
      (power) => holds(room, role, power) || !roles.some((it) => it?.role_capabilities.includes(power)),
    );
  const listsMove = (holder, from, to) =>
    roleAt(room, holder)?.authorized_role_changes.some(
      (entry) => entry.from_role_index === from && entry.target_role_indexes.includes(to),
    );
  const move = (from, to) =>
    demand(
      current ? listsMove(role, from, to) : hasPowersOf([roleAt(room, from), roleAt(room, to)]),
      "role_change_not_allowed",
    );
  const addsOnlyVoice = (from, to) => {
    const [before, after] = [from, to].map((index) => roleAt(room, index).role_capabilities);
    return (
      !before.includes("canSendMessage") &&
      [...before, "canSendMessage"].every((it) => after.includes(it)) &&
      after.every((it) => it === "canSendMessage" || before.includes(it))
    );
  };

  function mayJoin(to) {
    const preauthorized = matchingRoles(room, sender.claims)[0] === to;
    const hasCode = sender.join_code_role === to;
    if (!current)
      return (
        (preauthorized && holds(room, to, "canAddSelf")) || (hasCode && holds(room, to, "canUseJoinLink"))
      );
    return (
      (preauthorized && holds(room, to, "canJoinIfPreauthorized")) ||
      (listsMove(0, 0, to) &&
        (holds(room, 0, "canOpenJoin") || (hasCode && holds(room, 0, "canUseJoinCode"))))
    );
  }

  const rules = {
    list({ user, to }) {
      if (same(user, sender.user)) return demand(mayJoin(to), "join_not_allowed");
      need("canAddParticipant");
      move(out, to);
      if (!current && banned(to)) need(ban);
    },
    unlist({ user, from }) {
      need(same(user, sender.user) ? "canRemoveSelf" : "canRemoveParticipant");
      move(from, out);
      if (!current && banned(from)) need("canUnBan");
    },
    change({ user, from, to }) {
      const own = same(user, sender.user);
      if (own && current) {
        need("canChangeOwnRole");
        return demand(matchingRoles(room, sender.claims).find(Boolean) === to, "not_preauthorized");
      }
      const voice = !current && !banned(from) && !banned(to);
      const instead = [
        banned(to) && ban,
        banned(from) && "canUnBan",
        voice && addsOnlyVoice(from, to) && "canGrantVoice",
        voice && addsOnlyVoice(to, from) && "canRevokeVoice",
      ];
      need("canChangeUserRole", ...(own ? [] : instead.filter(Boolean)));
      move(from, to);
    },
    add({ user }) {
      if (same(user, sender.user)) {
        if (ownJoin) return;
        need("canAddOwnClient");
        return demand(listedRole(room, user) !== undefined, "missing_capability");
      }
      need("canAddParticipant");
      if (listedRole(end, user) !== undefined) move(out, listedRole(end, user));
      demand(clientsOf(room, user).length === 0, "missing_capability");
    },
    remove({ user }) {
      const frees = (it) =>
        it.kind === "unlist" ||
        (it.kind === "change" && banned(it.to) && holds(room, actingRole(it.sender), ban));
      if (all.some((it) => frees(it) && same(it.user, user))) return;
      if (same(user, sender.user)) return need(current ? "canRemoveOwnClient" : "canRemoveSelf");
      need("canKick");
      if (!current) move(listedRole(room, user), out);
    },
    room_metadata({ value }) {
      const before = room.components.room_metadata;
      const guards = {
        room_name: current ? "canChangeRoomName" : OTHER_POLICY,
        ...(current && { room_descriptions: "canChangeRoomDescription" }),
        room_avatar: "canChangeRoomAvatar",
        room_subject: "canChangeRoomSubject",
        room_mood: current ? "canChangeRoomMood" : OTHER_POLICY,
      };
      const changed = Object.keys(guards).filter(
        (field) => JSON.stringify(value[field]) !== JSON.stringify((before ?? EMPTY_METADATA)[field]),
      );
      for (const field of changed) need(guards[field]);
      if (changed.length === 0) need(...Object.values(guards));
      demand(!before || same(before.room_uri, value.room_uri), "immutable_field");
    },
    roles_list({ value }) {
      need(current ? "canChangeRoleDefinitions" : OTHER_POLICY);
      demand(current || hasPowersOf([...rolesOf(room), ...value.roles]), "role_change_not_allowed");
    },
    preauth_list() {
      need(current ? "canChangePreauthorizedUserList" : OTHER_POLICY);
      demand(current || hasPowersOf(rolesOf(room)), "role_change_not_allowed");
    },
    base_room_policy: () => need("canChangeRoomMembershipStyle"),
    reinit: () => need("canSendMLSReinitProposal"),
    group_context_extensions: () => need(current ? "canChangeMlsOperationalPolicies" : OTHER_POLICY),
    update: () => current || need("canSendMLSUpdateProposal"),
    psk: () => current || need("canSendMLSPSKProposal"),
    participant_list() {},
  };

  for (const action of actions) rules[action.kind](action);
  if (!current && sender.type === "external") need("canSendMLSExternalProposal");
  if (!current && sender.type === "joiner")
    demand(
      holds(room, listedRole(room, sender.user) ?? ownJoin?.to, "canSendMLSExternalCommit"),
      "missing_capability",
    );
  return reasons;
}
