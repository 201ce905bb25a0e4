import type { Right } from "fp-ts/lib/Either.js";
import type { CapabilityName } from "../../components/capabilities.js";
import { Actor } from "../evaluate/actor.js";
import { denied, type Denied } from "../evaluate/authorize.js";
import { Findings, type Details } from "../evaluate/findings.js";
import { Judge } from "../evaluate/judge.js";
import { Plan, type Origin } from "../evaluate/plan.js";
import type { Room } from "../room/room.js";
import type { Sender } from "../update.js";
import type { User } from "../user.js";
import type { Reason } from "../violation.js";
import { counterparts } from "./counterparts.js";

/** Whether an action that changes no component is allowed. Like a `Verdict`, it is also an fp-ts `Either`. */
export type ActionVerdict = (Right<undefined> & { readonly allowed: true }) | Denied;

/** One actor's action under judgement. A `deed` is what the actor tries, in words that follow "may not". */
export class Inquiry {
  private readonly judge: Judge;
  private readonly origin: Origin;

  constructor(
    readonly room: Room,
    readonly actor: Actor,
    findings: Findings,
  ) {
    this.judge = new Judge(room, new Plan(), findings);
    this.origin = { proposal: 0, actor };
  }

  /** `capability` is named as in `room-policy`. */
  require(capability: CapabilityName, deed: string): void {
    this.judge.requireAny(this.origin, counterparts(this.room.profile, capability), () => deed);
  }

  requireMoveInto(role: number, deed: string): void {
    this.judge.requireMove(this.origin, null, role, () => deed);
  }

  deny(reason: Reason, deed: string, why: string): void {
    this.judge.deny(reason, this.origin, () => deed, why);
  }

  /** Denies because of a policy component's field, which `why` goes on to describe. */
  forbid(deed: string, component: string, field: string, why: string, limit?: Details["limit"]): void {
    const details = { component, field, ...(limit && { limit }) };
    this.judge.deny(
      "content_not_allowed",
      this.origin,
      () => deed,
      `in ${component}, ${field} ${why}`,
      details,
    );
  }
}

/** Runs `checks` on what `who` attempts. Whatever they throw is a denial. */
export function inquire(room: Room, who: User | Sender, checks: (inquiry: Inquiry) => void): ActionVerdict {
  const findings = new Findings();
  try {
    const sender = typeof who === "string" || who instanceof Uint8Array ? { user: who } : who;
    checks(new Inquiry(room, new Actor(room, sender), findings));
  } catch (error) {
    findings.addThrown("malformed", undefined, "the action cannot be read", error);
  }
  if (!findings.any) return { _tag: "Right", right: undefined, allowed: true };
  // The evaluator's judge numbers the proposal at fault, and here there is none.
  for (const violation of findings.violations) Reflect.deleteProperty(violation, "proposal");
  return denied(findings.violations);
}
