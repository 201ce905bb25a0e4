import { authorize, type Verdict } from "../../policy/evaluate/authorize.js";
import type { Room } from "../../policy/room/room.js";
import type { Sender } from "../../policy/update.js";
import { sameUser, type User } from "../../policy/user.js";
import { VERDICT_COST, type Budget } from "../budget.js";
import { remember } from "../memo.js";
import { actingRole, newUser } from "../probe.js";
import { fits, updateOf, type Step } from "./step.js";

/** Of each role, this many with a client and this many without stand for all. Two, since one may act on the other. */
export const STAND_INS = 2;

const BYTES_PER_UNIT = 8;

export function judge(room: Room, step: Step, budget: Budget): Verdict | undefined {
  if (!step.every((act) => fits(room, act))) return undefined;
  const bytes = step.reduce(
    (sum, act) => sum + (act.kind === "proposal" && "bytes" in act.proposal ? act.proposal.bytes.length : 0),
    0,
  );
  budget.spend(VERDICT_COST + step.length + bytes / BYTES_PER_UNIT);
  const verdict = authorize(room, updateOf(room, step));
  // A commit that is merely too large shows nothing either way.
  if (!verdict.allowed && verdict.violations.some(({ limit }) => limit?.name === "proposals"))
    budget.giveUp();
  return verdict;
}

function standIns(room: Room): User[] {
  const wanted = new Map<number, { active: number; idle: number }>();
  let missing = 0;
  for (const role of room.roster.heldRoles()) {
    const { participants, active } = room.roster.headcount(role);
    const want = { active: Math.min(active, STAND_INS), idle: Math.min(participants - active, STAND_INS) };
    wanted.set(role, want);
    missing += want.active + want.idle;
  }
  const chosen = { active: new Array<User>(), idle: new Array<User>() };
  for (const { user, role } of room.participants()) {
    if (missing === 0) break;
    const want = wanted.get(role);
    if (!want || want.active + want.idle === 0) continue;
    const kind = room.roster.clients.countOf(user) > 0 ? "active" : "idle";
    if (want[kind] === 0) continue;
    want[kind]--;
    missing--;
    chosen[kind].push(user);
  }
  return [...chosen.active, ...chosen.idle];
}

/** A room that some steps lead to, with the few users that the search follows. */
export class Scene {
  private holdersByRole: Map<number | undefined, User[]> | undefined;
  private actorsByRole: Map<number, Sender> | undefined;

  private constructor(
    readonly start: Room,
    readonly room: Room,
    readonly steps: readonly Step[],
    /** The stand-ins, those of the opening and those whom a step has moved. */
    readonly people: readonly User[],
    /** The senders that work together. Whoever they move joins them. */
    readonly party: readonly Sender[],
  ) {}

  static opening(room: Room): Scene {
    return new Scene(room, room, [], standIns(room), []);
  }

  withParty(party: readonly Sender[]): Scene {
    return new Scene(this.start, this.room, this.steps, this.people, party);
  }

  /** The scene after an allowed step, which gave `room`. */
  after(step: Step, room: Room): Scene {
    const arrivals = new Map<number, User[]>();
    for (const act of step)
      if (act.kind === "move" && act.to !== null) remember(arrivals, act.to, () => []).push(act.user);
    const moved = [...arrivals.values()].flatMap((users) => users.slice(0, STAND_INS));
    const recruits = moved.filter((user) => !this.inParty(user)).map((user) => ({ user }));
    const newcomers = moved.filter((user) => !this.people.some((known) => sameUser(known, user)));
    return new Scene(
      this.start,
      room,
      [...this.steps, step],
      [...this.people, ...newcomers],
      [...this.party, ...recruits],
    );
  }

  inParty(user: User): boolean {
    return this.party.some((sender) => sameUser(sender.user, user));
  }

  holders(role: number): readonly User[] {
    if (this.holdersByRole === undefined) {
      this.holdersByRole = new Map();
      for (const user of this.people)
        remember(this.holdersByRole, this.room.roleOf(user), () => []).push(user);
    }
    return this.holdersByRole.get(role) ?? [];
  }

  /** One sender of the party for each role that it can act in. */
  get actors(): ReadonlyMap<number, Sender> {
    if (this.actorsByRole === undefined) {
      this.actorsByRole = new Map();
      for (const sender of this.party) {
        const role = actingRole(this.room, sender);
        if (role !== undefined && !this.actorsByRole.has(role)) this.actorsByRole.set(role, sender);
      }
    }
    return this.actorsByRole;
  }

  newAccount(besides: Step = []): string {
    return newUser(this.room, "account", (user) =>
      [...this.party, ...besides].some((other) => "user" in other && other.user === user),
    );
  }
}
