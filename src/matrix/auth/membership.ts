import { JOIN_RULES, membershipOf, type Pdu, type RoomEvent, type StateLookup } from "../event.js";
import { asString, type Json } from "../json.js";
import type { RoomVersion } from "../versions.js";
import { checkFederation } from "./create.js";
import { creatorOf, PowerLevels, requireLevel } from "./levels.js";
import { refuse, type Ruling } from "./refusal.js";
import { checkThirdPartyInvite, isThirdPartyInvite } from "./third-party.js";

interface Transition {
  readonly pdu: Pdu;
  readonly target: string;
  /** The target's membership so far. */
  readonly from: string;
  readonly state: StateLookup;
  readonly levels: PowerLevels;
}

export function requireJoined(rule: string, state: StateLookup, user: string): Ruling {
  return membershipOf(state, user) === "join" ? undefined : refuse(rule, `${user} is not in the room`);
}

function requireOutranks(rule: string, { levels, pdu, target }: Transition): Ruling {
  if (levels.ofUser(pdu.sender) > levels.ofUser(target)) return undefined;
  return refuse(rule, `${pdu.sender} does not have a higher power level than ${target}`);
}

/** Like Synapse, we take a room without a join rule to be invite-only. */
function joinRuleOf(state: StateLookup): Json {
  const { join_rule = "invite" } = state.get(JOIN_RULES)?.pdu.content ?? {};
  return join_rule;
}

/** A member who may invite vouches that the joiner meets the room's conditions. */
function checkAuthoriser({ pdu, state, levels }: Transition): Ruling {
  const authoriser = asString(pdu.content.join_authorised_via_users_server);
  if (authoriser === undefined) return refuse("join.no_authoriser", "no member has authorised this join");
  return (
    requireJoined("join.authoriser_not_joined", state, authoriser) ??
    requireLevel("join.authoriser_level", levels, authoriser, "invite")
  );
}

function checkJoin(transition: Transition): Ruling {
  const { pdu, target, from, state } = transition;
  if (pdu.sender !== target) return refuse("join.other_user", `only ${target} can join as ${target}`);
  if (from === "ban") return refuse("join.banned", `${target} is banned`);
  const isAdmitted = from === "invite" || from === "join";
  switch (joinRuleOf(state)) {
    case "public":
      return undefined;
    case "invite":
    case "knock":
      return isAdmitted ? undefined : refuse("join.not_invited", `${target} is not invited`);
    case "restricted":
    case "knock_restricted":
      return isAdmitted ? undefined : checkAuthoriser(transition);
    default:
      return refuse("join.join_rule", "the room's join rule admits nobody");
  }
}

function checkInvite({ pdu, target, from, state, levels }: Transition): Ruling {
  if (isThirdPartyInvite(pdu)) return checkThirdPartyInvite(pdu, target, state);
  const outsider = requireJoined("invite.not_joined", state, pdu.sender);
  if (outsider) return outsider;
  if (from === "join") return refuse("invite.target_joined", `${target} is already in the room`);
  if (from === "ban") return refuse("invite.target_banned", `${target} is banned`);
  return requireLevel("invite.level", levels, pdu.sender, "invite");
}

/** Leaving, declining and withdrawing a knock; or, done to another, a kick or an unban. */
function checkLeave(transition: Transition): Ruling {
  const { pdu, target, from, state, levels } = transition;
  if (pdu.sender === target) {
    const isPresent = from === "invite" || from === "join" || from === "knock";
    return isPresent
      ? undefined
      : refuse("leave.not_present", `${target} is not joined, invited or knocking`);
  }
  return (
    requireJoined("kick.not_joined", state, pdu.sender) ??
    (from === "ban" ? requireLevel("unban.level", levels, pdu.sender, "ban") : undefined) ??
    requireLevel("kick.level", levels, pdu.sender, "kick") ??
    requireOutranks("kick.rank", transition)
  );
}

function checkBan(transition: Transition): Ruling {
  const { pdu, state, levels } = transition;
  return (
    requireJoined("ban.not_joined", state, pdu.sender) ??
    requireLevel("ban.level", levels, pdu.sender, "ban") ??
    requireOutranks("ban.rank", transition)
  );
}

function checkKnock({ pdu, target, from, state }: Transition): Ruling {
  const joinRule = joinRuleOf(state);
  if (joinRule !== "knock" && joinRule !== "knock_restricted")
    return refuse("knock.join_rule", "the room's join rule does not allow knocking");
  if (pdu.sender !== target) return refuse("knock.other_user", `only ${target} can knock as ${target}`);
  if (from === "ban" || from === "invite" || from === "join")
    return refuse("knock.membership", `${target} cannot knock with the membership ${from}`);
  return undefined;
}

const TRANSITIONS = new Map<Json, (transition: Transition) => Ruling>([
  ["join", checkJoin],
  ["invite", checkInvite],
  ["leave", checkLeave],
  ["ban", checkBan],
  ["knock", checkKnock],
]);

export function checkMembership(
  version: RoomVersion,
  pdu: Pdu,
  state: StateLookup,
  create: RoomEvent,
): Ruling {
  const { state_key: target, prev_events } = pdu;
  const { membership } = pdu.content;
  if (!target?.includes(":") || membership === undefined)
    return refuse(
      "member.malformed",
      "a member event needs a user ID as its state_key, and content.membership",
    );

  // The creator joins straight after creating the room.
  const isCreatorsJoin = membership === "join" && target === creatorOf(version, create.pdu);
  if (isCreatorsJoin && prev_events.length === 1 && prev_events[0] === create.id) return undefined;

  const check = TRANSITIONS.get(membership);
  if (!check) return refuse("member.unknown", "content.membership is not a known membership");
  return (
    checkFederation("federate.target", create.pdu, target) ??
    check({ pdu, target, from: membershipOf(state, target), state, levels: new PowerLevels(version, state) })
  );
}
