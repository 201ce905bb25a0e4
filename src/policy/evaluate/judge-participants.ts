import type { CapabilityName } from "../../components/capabilities.js";
import type { RoleTable } from "../room/role-table.js";
import { quoteBytes, sameUser } from "../user.js";
import type { Actor } from "./actor.js";
import type { Judge } from "./judge.js";
import type { Move } from "./plan.js";

/** Stage 2 for a participant change. */
export function judgeMove(judge: Judge, move: Move): void {
  const { from, to } = move;
  const isOwn = sameUser(move.user, move.origin.actor.user);
  if (to === null) judgeRemoval(judge, move, isOwn);
  else if (from === null) (isOwn ? judgeJoin : judgeAddition)(judge, move, to);
  else (isOwn ? judgeOwnRole : judgeRoleChange)(judge, move, from, to);
}

function judgeAddition(judge: Judge, { origin, user }: Move, to: number): void {
  const { roleTable } = judge.room;
  const deed = (): string => `add ${quoteBytes(user)} in ${roleTable.label(to)}`;
  judge.require(origin, "canAddParticipant", deed, { user });
  if (roleTable.isBanned(to)) judge.require(origin, roleTable.profile.needs.addAsBanned, deed, { user });
  judge.requireMove(origin, null, to, deed, { user });
}

function mayJoin(roles: RoleTable, actor: Actor, to: number): boolean {
  const { needs, joinCodeHolder } = roles.profile;
  if (roles.holds(to, needs.joinIfPreauthorized) && actor.preauthorizedRole() === to) return true;
  const hasCode = actor.joinCodeRole === to;
  if (joinCodeHolder === "target") return hasCode && roles.holds(to, needs.joinWithCode);
  const { outsider } = roles;
  if (!outsider || !roles.isMoveOpen(outsider, null, to)) return false;
  return outsider.holds("canOpenJoin") || (hasCode && outsider.holds(needs.joinWithCode));
}

function judgeJoin(judge: Judge, { origin, user }: Move, to: number): void {
  const { roleTable } = judge.room;
  if (mayJoin(roleTable, origin.actor, to)) return;
  const { needs, joinCodeHolder } = roleTable.profile;
  const byCode =
    joinCodeHolder === "target"
      ? `a join code for it while it holds ${needs.joinWithCode}`
      : `the move 0 to ${to} in role 0, with canOpenJoin or with ${needs.joinWithCode} and a join code`;
  const why = `that needs a preauthorization for that role while it holds ${needs.joinIfPreauthorized}, or ${byCode}; or have a participant add this user`;
  judge.deny("join_not_allowed", origin, () => `join in ${roleTable.label(to)}`, why, {
    user,
    move: { from: null, to },
  });
}

function judgeRemoval(judge: Judge, { origin, user, from }: Move, isOwn: boolean): void {
  const { roleTable } = judge.room;
  const deed = (): string => (isOwn ? "leave" : `remove ${quoteBytes(user)}`);
  judge.require(origin, isOwn ? "canRemoveSelf" : "canRemoveParticipant", deed, { user });
  if (roleTable.isBanned(from)) judge.require(origin, roleTable.profile.needs.removeBanned, deed, { user });
  judge.requireMove(origin, from, null, deed, { user });
}

/** The capabilities, any one of which lets an actor move another user between two roles. */
export function roleChangeCapabilities(roles: RoleTable, from: number, to: number): CapabilityName[] {
  const { ban, grantVoice, revokeVoice } = roles.profile.needs;
  const ways: CapabilityName[] = [];
  if (roles.isBanned(to)) ways.push(ban);
  if (roles.isBanned(from)) ways.push("canUnBan");
  if (grantVoice && roles.get(from)?.lacksOnlyVoiceOf(roles.get(to))) ways.push(grantVoice);
  if (revokeVoice && roles.get(to)?.lacksOnlyVoiceOf(roles.get(from))) ways.push(revokeVoice);
  return [...ways, "canChangeUserRole"];
}

function judgeRoleChange(judge: Judge, { origin, user }: Move, from: number, to: number): void {
  const { roleTable } = judge.room;
  const deed = (): string =>
    `move ${quoteBytes(user)} from ${roleTable.label(from)} to ${roleTable.label(to)}`;
  judge.requireAny(origin, roleChangeCapabilities(roleTable, from, to), deed, { user });
  judge.requireMove(origin, from, to, deed, { user });
}

function judgeOwnRole(judge: Judge, { origin, user }: Move, from: number, to: number): void {
  const { roleTable } = judge.room;
  const { needs, ownRoleLimit, outsiderRole } = roleTable.profile;
  const deed = (): string => `take ${roleTable.label(to)}`;
  judge.require(origin, needs.changeOwnRole, deed, { user });
  if (ownRoleLimit === "move") return judge.requireMove(origin, from, to, deed, { user });
  const matched = origin.actor.preauthorizedRole(outsiderRole);
  if (matched === to) return;
  const first =
    matched === undefined ? "match no preauthorization" : `first match ${roleTable.label(matched)}`;
  const why = `the sender's claims ${first}; change the preauth_list, or have someone else change this user's role`;
  judge.deny("not_preauthorized", origin, deed, why, { user, move: { from, to } });
}
