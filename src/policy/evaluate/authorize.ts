import type { Left, Right } from "fp-ts/lib/Either.js";
import type { Room } from "../room/room.js";
import type { Update } from "../update.js";
import type { Reason, Violation } from "../violation.js";
import { applyPlan, type Outcome } from "./apply.js";
import { checkConflicts } from "./conflicts.js";
import { Findings } from "./findings.js";
import { checkPermissions } from "./permissions.js";
import { readProposals } from "./read-proposals.js";
import { checkSoundness } from "./soundness.js";

/** An update is allowed: `room` is the next room, and `changes` says how it differs. */
export type Allowed = Right<Outcome> & Outcome & { readonly allowed: true };

/** An update is denied. `violations` holds what the first failing stage found, and is never empty. */
export type Denied = Left<readonly Violation[]> & {
  readonly allowed: false;
  readonly violations: readonly Violation[];
};

/** Plain data to branch on by `allowed`, and also an fp-ts `Either`. */
export type Verdict = Allowed | Denied;

export function denied(violations: readonly Violation[]): Denied {
  return { _tag: "Left", left: violations, allowed: false, violations };
}

/** Judges the proposals of one commit. It never throws, reads no clock, does no I/O and leaves `room` as it is. */
export function authorize(room: Room, update: Update): Verdict {
  const findings = new Findings(room);
  // What a throw means in the current stage. After stage 1, only an embedder's component should throw.
  let failure: Reason = "malformed";
  try {
    const plan = readProposals(room, update, findings);
    checkConflicts(room, plan, findings);
    if (findings.any) return denied(findings.violations);

    failure = "missing_capability";
    checkPermissions(room, plan, findings);
    if (findings.any) return denied(findings.violations);

    failure = "invalid_state";
    const outcome = applyPlan(room, plan);
    checkSoundness(room, plan, outcome, findings);
    if (!findings.any)
      return { _tag: "Right", right: outcome, allowed: true, room: outcome.room, changes: outcome.changes };
  } catch (error) {
    findings.addThrown(failure, undefined, "the update cannot be judged", error);
  }
  return denied(findings.violations);
}
