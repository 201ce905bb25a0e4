import { HISTORY_VISIBILITY, JOIN_RULES } from "../matrix/event.js";
import { preauthorizedRole } from "../policy/queries.js";
import type { Room } from "../policy/room/room.js";
import { memberRoles } from "./levels/ladder.js";
import type { Wanted } from "./service.js";

export const FOR_EVER = 0xffff_ffff;

/** The components that the join rule and the history visibility follow. */
export const ACCESS_COMPONENTS = ["roles_list", "preauth_list", "base_room_policy", "chat_history_policy"];

const isFixed = (policy: Room): boolean => policy.component("base_room_policy")?.fixed_membership ?? false;

/** Whether a stranger with no claim and no join code may add itself. */
function isOpen(policy: Room): boolean {
  const { roleTable: table } = policy;
  const preauthorized = preauthorizedRole(policy, []);
  return memberRoles(table).some(
    (role) =>
      (role.index === preauthorized && role.holds(table.profile.needs.joinIfPreauthorized)) ||
      (table.outsider?.holds("canOpenJoin") && table.isMoveOpen(table.outsider, null, role.index)),
  );
}

export function takesKnocks(policy: Room): boolean {
  return !isFixed(policy) && (policy.roleTable.outsider?.holds("canKnock") ?? false);
}

/** Never `public`, which would let a user in unlisted. `restricted` sends every stranger's join to the hub. */
function wantedJoinRule(policy: Room): Wanted {
  const knocks = takesKnocks(policy);
  const content =
    !isFixed(policy) && isOpen(policy)
      ? { join_rule: knocks ? "knock_restricted" : "restricted", allow: [] }
      : { join_rule: knocks ? "knock" : "invite" };
  return { type: JOIN_RULES, content };
}

/** `shared` gives each new member all that was ever said, unasked. Matrix has no setting for part of it. */
export function historyVisibility(policy: Room): "shared" | "joined" {
  const history = policy.component("chat_history_policy");
  if (history === undefined || history.history_sharing === "forbidden") return "joined";
  const { automatically_share, roles_that_can_share, max_time_period } = history;
  const sharesAll = automatically_share && roles_that_can_share.length > 0 && max_time_period === FOR_EVER;
  return sharesAll ? "shared" : "joined";
}

export function wantedAccess(policy: Room): Wanted[] {
  const history = { type: HISTORY_VISIBILITY, content: { history_visibility: historyVisibility(policy) } };
  return [history, wantedJoinRule(policy)];
}
