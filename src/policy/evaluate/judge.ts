import type { Capability } from "../../components/capabilities.js";
import type { Place } from "../room/role-table.js";
import type { Room } from "../room/room.js";
import { quoteBytes } from "../user.js";
import type { Reason } from "../violation.js";
import type { Details, Findings } from "./findings.js";
import type { Origin, Plan } from "./plan.js";

/** What the actor is trying to do, in words that follow "to". Put into words only for a denial. */
export type Deed = () => string;

function nameOf(capability: Capability): string {
  return typeof capability === "number" ? `capability ${capability}` : capability;
}

/** Stage 2's checks, and the sentences for their failures. */
export class Judge {
  constructor(
    readonly room: Room,
    readonly plan: Plan,
    private readonly findings: Findings,
  ) {}

  /** A capability that the profile does not ask for is `undefined`. */
  require(origin: Origin, capability: Capability | undefined, deed: Deed, details?: Details): void {
    if (capability !== undefined && !origin.actor.holds(capability))
      this.requireAny(origin, [capability], deed, details);
  }

  requireAny(origin: Origin, capabilities: readonly Capability[], deed: Deed, details?: Details): void {
    if (capabilities.some((capability) => origin.actor.holds(capability))) return;
    const [capability, ...alternatives] = capabilities;
    const why =
      capabilities.length === 0
        ? "no capability allows that"
        : `that needs ${capabilities.map(nameOf).join(" or ")}; ${this.grantAdvice(origin)}`;
    this.deny("missing_capability", origin, deed, why, {
      ...details,
      ...(capability !== undefined && { capability }),
      ...(alternatives.length > 0 && { alternatives }),
    });
  }

  requireMove(origin: Origin, from: Place, to: Place, deed: Deed, details?: Details): void {
    const { roleTable } = this.room;
    const { role } = origin.actor;
    if (roleTable.isMoveOpen(role, from, to)) return;
    const out = roleTable.profile.outsiderRole;
    const moved = { ...details, move: { from, to } };
    if (out === undefined) return this.requirePowers(origin, roleTable.powersAtStake(from, to), deed, moved);
    const move = `the move from role ${from ?? out} to role ${to ?? out}`;
    const why = `${move} is not in the sender's authorized_role_changes; add it there, or have someone else send this`;
    this.deny("role_change_not_allowed", origin, deed, why, moved);
  }

  requirePowers(origin: Origin, atStake: readonly Capability[], deed: Deed, details?: Details): void {
    const powers = atStake.filter((power) => !origin.actor.holds(power));
    if (powers.length === 0) return;
    const why = `nobody may give or take powers that they lack, here ${powers.map(nameOf).join(", ")}; have someone who holds them send this`;
    this.deny("role_change_not_allowed", origin, deed, why, { ...details, powers });
  }

  deny(reason: Reason, origin: Origin, deed: Deed, why: string, details?: Details): void {
    const { user, isListed, roleIndex } = origin.actor;
    const role = roleIndex === undefined ? [] : [`in ${this.room.roleTable.label(roleIndex)}`];
    const standing = [...(isListed ? [] : ["not a participant"]), ...role].join(", so ");
    this.findings.add(reason, origin, `${quoteBytes(user)}, ${standing}, may not ${deed()}: ${why}`, details);
  }

  private grantAdvice({ actor }: Origin): string {
    // A preauthorized external sender has a role of its own. Role 0 is every non-participant's.
    const hasOwnRole = actor.roleIndex !== this.room.roleTable.profile.outsiderRole;
    return `${hasOwnRole ? "give it to that role" : "add the sender in a role that has it"}, or have someone else send this`;
  }
}
