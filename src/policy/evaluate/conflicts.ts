import { inComponent } from "../component-error.js";
import { PARTICIPANT_LIST } from "../room/registry.js";
import type { Room } from "../room/room.js";
import { quoteBytes, type User } from "../user.js";
import type { Findings } from "./findings.js";
import type { ComponentEdit, Origin, Plan } from "./plan.js";

/** Stage 1, for the proposals together. */
export function checkConflicts(room: Room, plan: Plan, findings: Findings): void {
  for (const { user, origin } of plan.repeatedMoves) touchedTwice(user, origin, findings);
  let leaves: Set<number> | undefined;
  for (const action of plan.actions) {
    if (action.kind !== "remove_client") continue;
    if (leaves?.has(action.leaf))
      findings.add(
        "conflicting_proposals",
        action.origin,
        `leaf ${action.leaf} is removed twice; keep one removal`,
      );
    (leaves ??= new Set()).add(action.leaf);
  }
  for (const { origin, removes } of plan.listProposals)
    if (removes && plan.listProposals.length > 1) removalNotAlone(PARTICIPANT_LIST, origin, findings);
  for (const edits of plan.edits?.values() ?? []) checkComponent(room, plan, edits, findings);
}

export function touchedTwice(user: User, origin: Origin, findings: Findings): void {
  const text = `a commit may add, remove or change ${quoteBytes(user)} only once; keep one of the changes`;
  findings.add("conflicting_proposals", origin, text, { user });
}

function removalNotAlone(component: string, origin: Origin, findings: Findings): void {
  const text = `a commit that removes ${component} may hold no other proposal for it; keep one of them`;
  findings.add("conflicting_proposals", origin, text, { component });
}

function checkComponent(room: Room, plan: Plan, edits: readonly ComponentEdit[], findings: Findings): void {
  const [first] = edits;
  if (first === undefined) return;
  const { definition } = first;
  const { id, name: component } = definition;
  const updates = edits.filter(({ update }) => update);
  for (const { origin, update } of edits)
    if (!update && edits.length > 1) removalNotAlone(component, origin, findings);

  const splitUp = (origin: Origin, beside: string): void => {
    const text = `the ${component} may not change in a commit that ${beside}; use two commits`;
    findings.add("conflicting_proposals", origin, text, { component });
  };
  if (component === "roles_list" && updates[0] && plan.moves.length > 0)
    splitUp(updates[0].origin, "changes the participants");
  if (component === "preauth_list" && plan.moves.some(({ to }) => to !== null))
    splitUp(first.origin, "adds a participant or changes a role");

  const values = updates.map(({ update }) => update?.value);
  const current = room.store.get(id)?.value;
  const faults = inComponent(component, "check", () => [...(definition.check?.(values, current) ?? [])]);
  for (const { position, reason, problem } of faults)
    findings.add(reason, updates[position]?.origin, `in ${component}: ${problem}`, { component });
}
