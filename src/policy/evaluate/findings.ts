import { ComponentError, describeThrown } from "../component-error.js";
import { LimitError } from "../limits.js";
import type { Room } from "../room/room.js";
import type { Reason, Violation } from "../violation.js";
import type { Origin } from "./plan.js";

export type Details = Omit<Violation, "reason" | "message">;

/** As `instanceof`, which throws for some proxies. */
export function isA<A>(type: abstract new (...parts: never[]) => A, value: unknown): value is A {
  try {
    return value instanceof type;
  } catch {
    return false;
  }
}

/** The violations found so far. */
export class Findings {
  readonly violations: Violation[] = [];
  private reasons: Set<Reason> | undefined;

  /** `room` supplies the limit on their number. */
  constructor(private readonly room?: Room) {}

  get any(): boolean {
    return this.violations.length > 0;
  }

  private get isFull(): boolean {
    return this.violations.length >= (this.room?.registry.limits.violations ?? Infinity);
  }

  /** `text` becomes the violation's sentence. */
  add(reason: Reason, origin: Origin | undefined, text: string, details: Details = {}): void {
    // Four bytes of an update can earn a violation, so past the limit only a new reason is worth its memory.
    if (this.reasons?.has(reason) && this.isFull) return;
    (this.reasons ??= new Set()).add(reason);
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
    if (isA(LimitError, error)) {
      const text = `the update involves ${error.problem}; make it smaller, or raise the limit`;
      this.add("limit_exceeded", origin, text, { limit: { name: error.limit, bound: error.bound } });
    } else {
      this.add(reason, origin, `${subject}: ${describeThrown(error)}`, {
        ...details,
        ...(isA(ComponentError, error) && { component: error.component }),
      });
    }
  }
}
