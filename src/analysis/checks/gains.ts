import type { Capability } from "../../components/capabilities.js";
import type { Place } from "../../policy/room/role-table.js";
import type { Sender } from "../../policy/update.js";
import { isFirstSight, remember } from "../memo.js";
import type { OwnMoves } from "../own-moves.js";
import { actsFor, attempt, move } from "../search/attempt.js";
import { firstOf } from "../search/choose.js";
import { isFull, Reach } from "../search/reach.js";
import { preauthorize, redefine } from "../search/rewrite.js";
import type { Scene } from "../search/scene.js";
import { reachOf, search, withUnlisted } from "../search/search.js";
import type { Act } from "../search/step.js";
import type { Staging, World } from "../search/world.js";
import { listOf } from "../words.js";

// The ways in which one role can come by capabilities that it lacks.

export interface Attack {
  readonly world: World;
  /** What a user can do with no claims and no join code. */
  readonly own: OwnMoves;
  /** The attacker's role. An outsider may have none. */
  readonly role: number | undefined;
  /** The roles worth reaching, the best first, each with what it would gain. */
  readonly prizes: ReadonlyMap<number, readonly Capability[]>;
}

export interface Gain {
  readonly scene: Scene;
  readonly capabilities: readonly Capability[];
  /** Words that follow the capabilities: "by rewriting the roles". */
  readonly how: string;
  readonly fix: string;
}

export function byRewritingRoles(
  { world: { graph }, role, prizes }: Attack,
  { scene, sender }: Staging,
): Gain | undefined {
  const old = graph.roles.get(role)?.definition;
  if (!old || !graph.rewrites(old.role_index).includes("roles_list")) return undefined;
  const all = [...new Set([...prizes.values()].flat())];
  // All at once may make the room invalid.
  return firstOf([all, ...all.map((one) => [one])], (capabilities) => {
    const definition = {
      ...old,
      role_capabilities: [...new Set([...old.role_capabilities, ...capabilities])],
    };
    const next = redefine(scene, graph, sender, definition, `its own holds ${listOf(capabilities)}`);
    const fix = "let only the room's highest role replace the roles_list";
    return next && { scene: next, capabilities, how: "by rewriting the roles", fix };
  });
}

/** Something that an unlisted sender does with its role, to show that it has it. */
function exercise(scene: Scene, own: OwnMoves, sender: Sender): Scene {
  const alone = scene.withParty([sender]);
  function* acts(): Generator<Act> {
    for (const to of own.graph.places)
      for (const user of scene.people) if (!alone.inParty(user)) yield* actsFor(alone, own, user, to);
    for (const user of scene.people) yield { kind: "kick", sender, user };
    for (const type of ["reinit", "group_context_extensions"] as const)
      yield { kind: "proposal", sender, proposal: { type }, gist: `sends the MLS proposal "${type}"` };
  }
  const [role] = alone.actors.keys();
  const definition = own.graph.roles.get(role)?.definition;
  return (
    firstOf(acts(), (act) => attempt(alone, own, [act])) ??
    (definition && redefine(scene, own.graph, sender, definition, "nothing changes")) ??
    (definition && preauthorize(scene, own.graph, sender, definition.role_index)?.scene) ??
    scene
  );
}

function lastMoveFix({ world: { graph } }: Attack, scene: Scene, prize: number): string {
  const [act] = scene.steps.at(-1) ?? [];
  const target = graph.roles.label(prize);
  if (act?.kind !== "move" || act.sender.user !== act.user)
    return `take away the move into ${target} that the witness ends with, or the capability behind it`;
  return `take away the open join, the preauthorization or the capability that lets a user put itself in ${target}`;
}

/** By moves under the present policy, its own or those of accounts that it brings in. */
export function byMoves(
  attack: Attack,
  { scene, sender }: Staging,
  peers: readonly Sender[] = [],
): Gain | undefined {
  const { own, prizes } = attack;
  const start = withUnlisted(scene.withParty([sender, ...peers]), own);
  const arrival = search(start, reachOf(start, own), { places: [...prizes.keys()] });
  const prize = arrival?.scene.room.roleOf(arrival.user);
  if (arrival && prize !== undefined) {
    const who = arrival.user === sender.user || attack.role === undefined ? "" : "with a second account ";
    return {
      scene: arrival.scene,
      capabilities: prizes.get(prize) ?? [],
      how: `${who}in ${own.graph.roles.label(prize)}`,
      fix: lastMoveFix(attack, arrival.scene, prize),
    };
  }
  return firstOf(prizes, ([role, capabilities]) => {
    const actor = start.actors.get(role);
    const label = own.graph.roles.label(role);
    const fix = `take those capabilities from ${label}, or have its preauthorization ask for a claim`;
    return (
      actor && {
        scene: exercise(start, own, actor),
        capabilities,
        how: `by acting in ${label} without joining`,
        fix,
      }
    );
  });
}

/** The roles that moves might let a role's holder act in, if count limits were no obstacle. */
export function routesFrom(own: OwnMoves, role: number | undefined): ReadonlySet<number> {
  const seed = role === undefined ? [] : [role];
  const listed = seed.filter((index) => own.graph.roles.isAssignable(index));
  return new Reach(own, listed, seed).actors;
}

/** With a second holder of the role, who may act on the first or keep the role at its minimum. */
export function withPeer(attack: Attack, staging: Staging): Gain | undefined {
  const peer =
    attack.role === undefined ? undefined : attack.world.bring(staging.scene, attack.role, staging.sender);
  return peer && byMoves(attack, { ...staging, scene: peer.scene }, [peer.sender]);
}

/** Once a role that is at its maximum has a free seat. */
export function afterVacancy(attack: Attack, staging: Staging): Gain | undefined {
  const { graph } = attack.world;
  return firstOf(graph.assignable, (role) => {
    if (role === attack.role || !isFull(graph.room, role)) return undefined;
    const scene = attack.world.vacate(staging.scene, role, staging.sender);
    const gain = scene && byMoves(attack, { ...staging, scene });
    return gain && { ...gain, how: `${gain.how}, once ${graph.roles.label(role)} has a free seat` };
  });
}

/** The moves by which a role can give a participant in one of the roles `among` what neither of them holds. */
export function* promotions(
  { world, role, prizes }: Attack,
  among: (from: number) => boolean = () => true,
): Generator<[number, number, Capability[]]> {
  const { graph, reach } = world;
  const barren = new Map<ReadonlySet<Place>, Set<string>>();
  const wanted = [...new Set([...prizes.values()].flat())];
  for (const [from, targets] of role === undefined ? [] : graph.movesOf(role)) {
    if (from === null || !reach.places.has(from) || !among(from)) continue;
    // Of the roles that share their targets and hold the same, one shows that none has anything to gain.
    const tried = remember(barren, targets, () => new Set<string>());
    const held = wanted.filter((one) => graph.roles.holds(from, one)).join();
    graph.budget.spend(tried.has(held) ? 1 : prizes.size);
    if (!isFirstSight(tried, held)) continue;
    for (const [to, gained] of prizes) {
      const fresh = targets.has(to) ? gained.filter((one) => !graph.roles.holds(from, one)) : [];
      if (fresh.length === 0) continue;
      tried.delete(held);
      yield [from, to, fresh];
    }
  }
}

/** By promoting a participant, who may be the attacker under another name. */
export function byPromotion(attack: Attack, { scene, sender }: Staging): Gain | undefined {
  const { world, own } = attack;
  function* heldFirst(): ReturnType<typeof promotions> {
    yield* promotions(attack, (from) => scene.holders(from).length > 0);
    yield* promotions(attack, (from) => scene.holders(from).length === 0);
  }
  return firstOf(heldFirst(), ([from, to, capabilities]) => {
    const staged = world.bring(scene, from, sender)?.scene.withParty([sender]);
    const others = staged?.holders(from).filter((user) => !staged.inParty(user)) ?? [];
    const next = staged && firstOf(others, (user) => move(staged, own, user, to));
    const how = `by promoting a second account to ${world.graph.roles.label(to)}`;
    return next && { scene: next, capabilities, how, fix: lastMoveFix(attack, next, to) };
  });
}

export function byPreauthorizing(attack: Attack, { scene, sender }: Staging): Gain | undefined {
  const { world, role, prizes } = attack;
  if (role === undefined || !world.graph.rewrites(role).includes("preauth_list")) return undefined;
  return firstOf(prizes.keys(), (prize) => {
    const next = preauthorize(scene, world.graph, sender, prize);
    const gain = next && byMoves({ ...attack, own: next.own }, { scene: next.scene, sender });
    const fix = "let only the room's highest role replace the preauth_list";
    return gain && { ...gain, how: `${gain.how}, by rewriting the preauthorizations`, fix };
  });
}
