import type { Outcome } from "../../policy/evaluate/apply.js";
import type { Room } from "../../policy/room/room.js";
import { promisedRoom } from "../mls/pending.js";
import type { RoomDraft } from "../room/draft.js";
import type { Step } from "../room/step.js";
import { claimSet, isFixed } from "./fixed.js";
import { checkParent } from "./parent.js";

/** Where a room stands among the others. */
export interface Placement {
  readonly parent: RoomDraft | undefined;
  readonly fixedSet: string | null;
}

/** The rules across rooms, for a change to a room or, without `before`, its creation. Throws a denial. */
export async function checkPlacement(
  step: Step,
  draft: RoomDraft,
  before: Room | undefined,
  outcome: Outcome,
): Promise<Placement> {
  const { group } = draft.standing;
  const promised = before && group && promisedRoom(group.view);
  const parent = await checkParent(step, draft.uri, { before, outcome, promised });
  if (!isFixed(outcome.room)) return { parent, fixedSet: null };
  // Nobody comes or goes by an update while membership is fixed.
  if (before && isFixed(before)) return { parent, fixedSet: draft.row.fixed_set };
  return { parent, fixedSet: await claimSet(step, draft.uri, outcome.room) };
}

export function place(draft: RoomDraft, { parent, fixedSet }: Placement): void {
  // Writing to the parent makes a step that is removing someone from it start again, and find this room.
  if (parent && parent.uri !== draft.row.parent) parent.set({ has_dependants: 1 });
  draft.set({ parent: parent?.uri ?? null, fixed_set: fixedSet });
}
