import type { Capability } from "../components/capabilities.js";
import { Actor } from "../policy/evaluate/actor.js";
import { Findings } from "../policy/evaluate/findings.js";
import { judgeMove } from "../policy/evaluate/judge-participants.js";
import { Judge } from "../policy/evaluate/judge.js";
import { checkPermissions } from "../policy/evaluate/permissions.js";
import { Plan, type Origin } from "../policy/evaluate/plan.js";
import type { Place } from "../policy/room/role-table.js";
import { Room } from "../policy/room/room.js";
import type { Sender } from "../policy/update.js";

// Questions to the evaluator's second stage about a role, whether or not anyone holds it.

/** A user that the room does not know, and that `isTaken` does not claim. */
export function newUser(room: Room, stem: string, isTaken?: (user: string) => boolean): string {
  for (let number = 1; ; number++) {
    const user = `mimi://example.invalid/u/${stem}-${number}`;
    if (room.roleOf(user) === undefined && room.roster.clients.countOf(user) === 0 && !isTaken?.(user))
      return user;
  }
}

/** What the evaluator asks of the role that makes a move. */
export interface Needs {
  /** One capability of each list. */
  readonly capabilities: readonly (readonly Capability[])[];
  /** Whether the move must also be open to the role. */
  readonly openMove: boolean;
}

/** Notes what is asked for, where the real judge would check it. */
class Recorder extends Judge {
  readonly needs = { capabilities: new Array<readonly Capability[]>(), openMove: false };
  refused = false;

  override require(_: Origin, capability: Capability | undefined): void {
    if (capability !== undefined) this.needs.capabilities.push([capability]);
  }

  override requireAny(_: Origin, capabilities: readonly Capability[]): void {
    this.needs.capabilities.push(capabilities);
  }

  override requireMove(): void {
    this.needs.openMove = true;
  }

  override deny(): void {
    this.refused = true;
  }
}

/** What a move needs of the actor's role, or `null` if the actor could make it in no role. */
export function needsOf(
  room: Room,
  actor: Actor,
  whom: "self" | "other",
  from: Place,
  to: Place,
): Needs | null {
  if ((from === null || to === null) && room.component("base_room_policy")?.fixed_membership) return null;
  const recorder = new Recorder(room, new Plan(), new Findings());
  const user = whom === "self" ? actor.user : "";
  judgeMove(recorder, { kind: "move", origin: { proposal: 0, actor }, user, from, to });
  return recorder.refused ? null : recorder.needs;
}

export type PolicyComponent = "roles_list" | "preauth_list";

/** Whether a holder of a role may replace a component. */
export function mayReplace(room: Room, role: number, component: PolicyComponent): boolean {
  const { registry, store, roleTable, roster } = room;
  const definition = registry.definition(registry.named(component).id);
  if (definition === undefined) return false;
  const user = newUser(room, "probe");
  const listed = roleTable.isAssignable(role) ? roster.withRole(user, role) : roster;
  const staged = new Room(registry, store, roleTable, listed);
  const plan = new Plan();
  const origin = { proposal: 0, actor: new Actor(staged, { user }) };
  plan.add({ kind: "component", origin, definition, update: store.get(definition.id) });
  const findings = new Findings();
  checkPermissions(staged, plan, findings);
  return !findings.any;
}

/** The role that a sender acts in. */
export function actingRole(room: Room, sender: Sender): number | undefined {
  return room.roleOf(sender.user) ?? new Actor(room, sender).roleIndex;
}
