import type { Place } from "../../policy/room/role-table.js";
import { sameUser, type User } from "../../policy/user.js";
import type { Violation } from "../../policy/violation.js";
import type { OwnMoves } from "../own-moves.js";
import { judge, type Scene } from "./scene.js";
import type { Act, Step } from "./step.js";

/** A move can break a limit of the role that it leaves, of the role that it enters, and of the room. */
const MOST_REMEDIES = 3;

/** The acts by which the party might move a user. Count limits may still refuse them. */
export function* actsFor(scene: Scene, own: OwnMoves, user: User, to: Place): Generator<Act> {
  const { graph } = own;
  const from = scene.room.roleOf(user) ?? null;
  graph.budget.spend(scene.actors.size + 1);
  const papers = own.papersOf(user, from, to);
  if (papers && (from === null || scene.inParty(user)))
    yield { kind: "move", sender: { ...papers, user }, user, to };
  for (const [role, first] of scene.actors) {
    if (!graph.mayMove(role, from, to)) continue;
    const sender = sameUser(first.user, user)
      ? scene.party.find((peer) => peer !== first && scene.room.roleOf(peer.user) === role)
      : first;
    if (sender === undefined) continue;
    // Counts do not depend on who acts, so one sender is enough.
    yield { kind: "move", sender, user, to };
    return;
  }
}

export function* evictions(scene: Scene, own: OwnMoves, role: number): Generator<Step> {
  for (const user of scene.holders(role))
    for (const to of own.graph.places) for (const act of actsFor(scene, own, user, to)) yield [act];
}

function* replacements(
  scene: Scene,
  own: OwnMoves,
  step: Step,
  role: number,
  active: boolean,
): Generator<Step> {
  for (const user of [scene.newAccount(step), ...scene.people]) {
    for (const act of actsFor(scene, own, user, role)) {
      const needsClient = active && scene.room.roster.clients.countOf(user) === 0;
      yield needsClient ? [act, { kind: "add_client", sender: act.sender, user }] : [act];
    }
  }
}

function* kicks(scene: Scene, step: Step, role: number): Generator<Step> {
  const entering = step.flatMap((act) => (act.kind === "move" && act.to === role ? [act.user] : []));
  for (const user of [...entering, ...scene.holders(role)])
    for (const sender of scene.party) yield [{ kind: "kick", sender, user }];
}

/** What the party might add to a step so that it keeps a count limit. */
function* remedies(scene: Scene, own: OwnMoves, step: Step, { role, limit }: Violation): Generator<Step> {
  if (limit === undefined) return;
  if (role === undefined) {
    for (const held of scene.room.roster.heldRoles()) yield* evictions(scene, own, held);
  } else if (limit.name.startsWith("minimum")) {
    yield* replacements(scene, own, step, role, limit.name.includes("active"));
  } else {
    if (limit.name.includes("active")) yield* kicks(scene, step, role);
    if (limit.bound > 0) yield* evictions(scene, own, role);
  }
}

/** The scene after a step if `authorize` allows it, with whatever the party must add to keep the count limits. */
export function attempt(
  scene: Scene,
  own: OwnMoves,
  step: Step,
  mended: readonly Violation[] = [],
): Scene | undefined {
  const verdict = judge(scene.room, step, own.graph.budget);
  if (verdict?.allowed) return scene.after(step, verdict.room);
  const [violation] = verdict?.violations ?? [];
  if (violation === undefined || mended.length === MOST_REMEDIES) return undefined;
  if (mended.some(({ role, limit }) => role === violation.role && limit?.name === violation.limit?.name))
    return undefined;
  for (const remedy of remedies(scene, own, step, violation)) {
    const next = attempt(scene, own, [...step, ...remedy], [...mended, violation]);
    if (next) return next;
  }
  return undefined;
}

/** The scene after the party moves a user in one commit, if it can. */
export function move(scene: Scene, own: OwnMoves, user: User, to: Place): Scene | undefined {
  for (const act of actsFor(scene, own, user, to)) {
    const next = attempt(scene, own, [act]);
    if (next) return next;
  }
  return undefined;
}
