import type { MatrixAction } from "../bridge/actions/action.js";
import { writeVerdict } from "../bridge/project-verdict.js";
import type { Outcome } from "../policy/evaluate/apply.js";
import type { User } from "../policy/user.js";
import { barOutsiders, followParent } from "./across/dependants.js";
import { touchedBy } from "./across/parent.js";
import { checkPlacement, place } from "./across/placement.js";
import { additionsIn, checkGrowth } from "./growth.js";
import { paced } from "./paced.js";
import type { RoomDraft } from "./room/draft.js";
import type { Deed } from "./room/records.js";
import type { Group } from "./room/standing.js";
import type { Step } from "./room/step.js";

/** A change that the evaluator has allowed. */
export interface Acceptance {
  readonly outcome: Outcome;
  readonly deed: Deed;
  readonly actor: User;
  /** In an MLS room, the next epoch. */
  readonly group?: Group;
  /** What a Matrix user asked for, if that is where the change came from. */
  readonly action?: MatrixAction;
}

/** Checks the rules across rooms, and then takes the change into the log, the Matrix room and the dependent rooms. */
export async function accept(step: Step, draft: RoomDraft, acceptance: Acceptance): Promise<void> {
  const { outcome, deed, actor, group, action } = acceptance;
  const before = draft.standing.policy;
  checkGrowth(step.context, additionsIn(outcome.changes));
  const placement = await checkPlacement(step, draft, before, outcome);
  const isReparented = (placement.parent?.uri ?? null) !== draft.row.parent;
  place(draft, placement);
  draft.project(await paced(writeVerdict(draft.bridged, outcome, step.author, action)));
  draft.record({ ...draft.standing, policy: outcome.room, group }, deed, actor, outcome.changes);

  if (!draft.row.has_dependants && !(group && (placement.parent || isReparented))) return;
  const users = touchedBy(isReparented ? undefined : before, outcome);
  const rebarred = group ? await barOutsiders(step, draft, placement.parent, { users, actor }) : [];
  await followParent(step, draft, [...users, ...rebarred], actor);
}
