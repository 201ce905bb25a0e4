import { mismatch } from "../../tls/json.js";
import { inComponent } from "../component-error.js";
import type { Room } from "../room/room.js";
import type { Findings } from "./findings.js";
import { judgeClientAddition, judgeClientRemoval } from "./judge-clients.js";
import { judgeMove } from "./judge-participants.js";
import { Judge } from "./judge.js";
import type { Action, ComponentEdit, Origin, Plan } from "./plan.js";

/** Stage 2: may each sender do what it proposes, in the room as it is at the start of the epoch? */
export function checkPermissions(room: Room, plan: Plan, findings: Findings): void {
  const judge = new Judge(room, plan, findings);
  for (const origin of plan.origins) if (origin.actor.type !== "member") judgeNonMember(judge, origin);
  for (const action of plan.actions) judgeAction(judge, action);
}

function judgeNonMember(judge: Judge, origin: Origin): void {
  const { roleTable } = judge.room;
  const { external, joiner } = roleTable.profile.needs;
  const { actor } = origin;
  if (actor.type === "external") return judge.require(origin, external, () => "send an external proposal");
  if (joiner === undefined || roleTable.holds(judge.plan.joinedRole(actor) ?? actor.roleIndex, joiner))
    return;
  const why = `the role that the sender is listed in, or joins in, needs ${joiner}; give it to that role`;
  judge.deny("missing_capability", origin, () => "join the group from outside", why, { capability: joiner });
}

function judgeAction(judge: Judge, action: Action): void {
  switch (action.kind) {
    case "move":
      return judgeMove(judge, action);
    case "add_client":
      return judgeClientAddition(judge, action);
    case "remove_client":
      return judgeClientRemoval(judge, action);
    case "component":
      return inComponent(action.definition.name, "requires", () => judgeComponent(judge, action));
    case "bare":
      return judge.require(
        action.origin,
        judge.room.registry.profile.needs[action.type],
        () => `send the MLS proposal "${action.type}"`,
      );
  }
}

function judgeComponent(judge: Judge, { origin, definition, update }: ComponentEdit): void {
  const { room } = judge;
  const { id, name: component } = definition;
  const deed = (): string => `${update ? "update" : "remove"} ${component}`;
  const requirements = definition.requires({
    room,
    actor: origin.actor.user,
    role: origin.actor.role?.definition,
    current: room.store.get(id)?.value,
    update: update?.value,
  });
  if (!(Array.isArray(requirements) satisfies boolean))
    throw mismatch("a list of requirements", requirements);
  for (const requirement of requirements) {
    // Not `require`, to which an `undefined` from an embedder's code would mean that nothing is needed.
    if (typeof requirement !== "object") {
      judge.requireAny(origin, [requirement], deed, { component });
    } else if ("powers" in requirement) {
      judge.requirePowers(origin, requirement.powers, deed, { component });
    } else {
      const details = { component, ...(requirement.field !== undefined && { field: requirement.field }) };
      if ("anyOf" in requirement)
        judge.requireAny(origin, requirement.anyOf, () => requirement.to ?? deed(), details);
      else judge.deny(requirement.reason ?? "missing_capability", origin, deed, requirement.deny, details);
    }
  }
}
