import { LimitError } from "../limits.js";
import type { Reason, Violation } from "../violation.js";
import type { Origin } from "./plan.js";

export type Details = Omit<Violation, "reason" | "message">;

/** The violations found so far. */
export class Findings {
  readonly violations: Violation[] = [];

  get any(): boolean {
    return this.violations.length > 0;
  }

  /** `text` becomes the violation's sentence. */
  add(reason: Reason, origin: Origin | undefined, text: string, details: Details = {}): void {
    const role = origin?.actor.roleIndex;
    this.violations.push({
      reason,
      message: `${text.charAt(0).toUpperCase()}${text.slice(1)}.`,
      ...(origin && { proposal: origin.proposal, actor: origin.actor.user }),
      ...(role !== undefined && { role }),
      ...details,
    });
  }

  /** Turns whatever was thrown into a violation, since the evaluator itself never throws. */
  addThrown(
    reason: Reason,
    origin: Origin | undefined,
    subject: string,
    error: unknown,
    details?: Details,
  ): void {
    if (error instanceof LimitError) {
      const limit = { name: error.limit, bound: error.bound };
      this.add(
        "limit_exceeded",
        origin,
        `the update involves ${error.problem}; make it smaller, or raise the limit`,
        { limit },
      );
    } else {
      this.add(
        reason,
        origin,
        `${subject}: ${error instanceof Error ? error.message : "something was thrown"}`,
        details,
      );
    }
  }
}
