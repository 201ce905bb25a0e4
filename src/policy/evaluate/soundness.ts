import { plural } from "../../tls/errors.js";
import { PARTICIPANT_LIST } from "../room/registry.js";
import type { Room } from "../room/room.js";
import { checkSize, invalidities } from "../room/validity.js";
import { quoteBytes } from "../user.js";
import type { Outcome } from "./apply.js";
import { checkRoleLimits, checkRoomLimits } from "./count-limits.js";
import type { Findings } from "./findings.js";
import type { ClientAddition, Move, Plan } from "./plan.js";

/** Stage 3: is the room that the update leads to sound? */
export function checkSoundness(
  start: Room,
  plan: Plan,
  { room: end, changes }: Outcome,
  findings: Findings,
): void {
  checkSize(end);
  for (const action of plan.actions) {
    if (action.kind === "move") checkMove(start, end, action, findings);
    if (action.kind === "add_client") checkAddedClient(end, action, findings);
  }
  checkRoleLimits(start, end, changes, findings);
  checkRoomLimits(start, end, changes, findings);
  if (!plan.edits && !end.registry.watchesParticipants) return;
  const changed = new Set(
    changes.map((change) => ("component" in change ? change.component : PARTICIPANT_LIST)),
  );
  for (const { component, problem } of invalidities(end, start, changed))
    findings.add("invalid_state", undefined, `the update would leave an invalid ${component}: ${problem}`, {
      component,
    });
}

function checkMove(start: Room, end: Room, { origin, user, from, to }: Move, findings: Findings): void {
  const mustLeaveGroup = to === null || (from !== null && start.roleTable.isBanned(to));
  if (mustLeaveGroup && end.roster.clients.countOf(user) > 0) {
    const leaves = end.leavesOf(user);
    const remaining = `${plural(leaves.length, "client")} (leaf ${leaves.slice(0, 20).join(", ")}${leaves.length > 20 ? ", …" : ""})`;
    const text = `${quoteBytes(user)} is ${to === null ? "removed" : "banned"} but would keep ${remaining}; remove each in the same commit`;
    findings.add("clients_remain", origin, text, { user });
  }
  if ((from === null || to === null) && start.component("base_room_policy")?.fixed_membership) {
    const text = `the room's membership is fixed, so ${quoteBytes(user)} cannot be ${to === null ? "removed" : "added"}; make a new room instead`;
    findings.add("fixed_membership", origin, text, { user });
  }
  if (user === "")
    findings.add("invalid_state", origin, "an added user is empty; give its URI", {
      component: PARTICIPANT_LIST,
    });
}

function checkAddedClient(end: Room, { origin, user }: ClientAddition, findings: Findings): void {
  const role = end.roleOf(user);
  if (role !== undefined && !end.roleTable.isBanned(role)) return;
  const [standing, advice] = role === undefined ? ["not a participant", "add"] : ["banned", "unban"];
  const text = `a client is added for ${quoteBytes(user)}, who would be ${standing}; ${advice} the user in the same commit, or leave the client out`;
  findings.add("not_a_participant", origin, text, { user });
}
