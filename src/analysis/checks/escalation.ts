import type { Capability } from "../../components/capabilities.js";
import type { IndexedRole } from "../../policy/room/role-table.js";
import type { Kind } from "../kinds.js";
import { remember } from "../memo.js";
import { OwnMoves } from "../own-moves.js";
import { benefitsOf, isClientless, privilegesOf } from "../privilege.js";
import type { Draft, Report } from "../report.js";
import type { RoleGraph } from "../role-graph.js";
import { firstOf } from "../search/choose.js";
import { Reach } from "../search/reach.js";
import { commitsIn } from "../search/witness.js";
import type { Staging, World } from "../search/world.js";
import { listOf } from "../words.js";
import * as gains from "./gains.js";
import type { Attack, Gain } from "./gains.js";

type Way = (attack: Attack, staging: Staging) => Gain | undefined;
type Worth = ReadonlyMap<number, readonly Capability[]>;

interface Prospect {
  readonly prizes: Worth;
  readonly ways: Way[];
}

// Where anyone may join, it is no privilege to add others.
const isBeyondOutsiders = (privilege: Capability): boolean => privilege !== "canAddParticipant";

function prizesOf(worth: Worth, lacks: (capability: Capability) => boolean): Worth {
  const prizes = Array.from(worth, ([role, capabilities]) => [role, capabilities.filter(lacks)] as const);
  return new Map(prizes.filter(([, gained]) => gained.length > 0).sort((a, b) => b[1].length - a[1].length));
}

/** The roles that one role could get anything from. To weigh every role for each would be quadratic. */
function withinReach(graph: RoleGraph, role: number, routes: ReadonlySet<number>, worth: Worth): Worth {
  if (graph.rewrites(role).length > 0) return worth;
  const near = new Set(routes);
  graph.budget.spend(graph.movesOf(role).size);
  for (const targets of new Set(graph.movesOf(role).values())) {
    graph.budget.spend(targets.size / 4);
    for (const to of targets) if (to !== null) near.add(to);
  }
  return new Map([...near].sort((a, b) => a - b).map((index) => [index, worth.get(index) ?? []]));
}

/** The ways that could work, so that no search starts where the roles alone rule it out. */
function waysFor(attack: Attack, routes: ReadonlySet<number>): Way[] {
  const rewrites = attack.role === undefined ? [] : attack.world.graph.rewrites(attack.role);
  if (attack.prizes.size === 0) return [];
  const hasRoute = [...attack.prizes.keys()].some((prize) => routes.has(prize));
  return [
    ...(rewrites.includes("roles_list") ? [gains.byRewritingRoles] : []),
    ...(hasRoute ? [gains.byMoves] : []),
    ...(gains.promotions(attack).next().done ? [] : [gains.byPromotion]),
    ...(rewrites.includes("preauth_list") ? [gains.byPreauthorizing] : []),
    ...(hasRoute ? [gains.withPeer] : []),
  ];
}

function shortest(
  attack: Attack,
  who: string,
  ways: readonly Way[],
  stagings: () => Iterable<Staging>,
): Gain | undefined {
  let best: Gain | undefined;
  for (const way of ways) {
    if (best && best.scene.steps.length <= 1) break;
    const gain = attack.world.graph.budget.ask(`what ${who} can gain`, () =>
      firstOf(stagings(), (staging) => way(attack, staging)),
    );
    if (gain && (!best || commitsIn(gain.scene) < commitsIn(best.scene))) best = gain;
  }
  return best;
}

/** Whether a role has more privileges than any that holds one it lacks, and lacks none that is vital. */
function outranksAll({ roles }: RoleGraph, index: number): boolean {
  const held = privilegesOf(roles.get(index));
  return roles.all().every((other) => {
    const theirs = privilegesOf(other);
    const lacked = theirs.filter((privilege) => !held.includes(privilege));
    const isVital = lacked.includes("canChangeRoleDefinitions") || lacked.includes("canAddParticipant");
    return lacked.length === 0 || (theirs.length < held.length && !isVital);
  });
}

/** Tells whether a role is the one that the policy belongs to, so that what it gives itself is by design. */
function ownerTest(graph: RoleGraph): (role: IndexedRole) => boolean {
  const isHighest = graph.onceForEachKind(
    (role) => graph.rewrites(role).length > 0 && outranksAll(graph, role),
  );
  return (role) => !role.banned && !isClientless(role) && isHighest(role.index);
}

function draftOf(who: string, role: number | undefined, severity: Draft["severity"], gain: Gain): Draft {
  const message = `${who} can come to hold ${listOf(gain.capabilities)} ${gain.how}`;
  return { severity, role, message, fix: gain.fix, scene: gain.scene };
}

/** Gives whether it found an error. */
function checkOutsider(world: World, own: OwnMoves, privileges: Worth, report: Report): boolean {
  const prizes = prizesOf(privileges, isBeyondOutsiders);
  const role = world.graph.roles.outsider?.index;
  const attack = { world, own, role, prizes };
  const staging = { scene: world.opening, sender: { user: world.opening.withParty([]).newAccount() } };
  const find = (ways: readonly Way[]): Gain | undefined =>
    shortest(attack, "an outsider", ways, () => [staging]);
  const ways = waysFor(attack, gains.routesFrom(own, role));
  const gain = find(ways);
  const later = gain ?? (ways.includes(gains.byMoves) ? find([gains.afterVacancy]) : undefined);
  if (later) report.add("outsider_gain", draftOf("any outsider", role, gain ? "error" : "warning", later));
  return gain !== undefined;
}

export function checkEscalation(world: World, report: Report): void {
  const { graph } = world;
  const { roles } = graph;
  const own = new OwnMoves(graph, {});
  const worth = (of: typeof benefitsOf): Worth => new Map(roles.all().map((role) => [role.index, of(role)]));
  const [privileges, benefits] = [worth(privilegesOf), worth(benefitsOf)];
  const isOpenToAll = checkOutsider(world, own, privileges, report);

  // What any outsider can have is reported once, and not again for each role.
  const { actors } = Reach.within(graph.room, own, [], []);
  const open = new Set([...actors].flatMap((role) => benefits.get(role) ?? []));
  if (!isOpenToAll)
    for (const privilege of [...privileges.values()].flat().filter(isBeyondOutsiders)) open.delete(privilege);
  // Roles of one kind that hold the same are after the same, by the same ways.
  const prospects = new Map<Kind, Map<string, Prospect>>();
  const find = (role: IndexedRole, among: Worth, choose = (ways: Way[]): Way[] => ways): Gain | undefined => {
    const alike = remember(prospects, graph.kindOf(role.index), () => new Map<string, Prospect>());
    const key = `${among === benefits} ${among.get(role.index)?.toSorted().join()}`;
    const { prizes, ways } = remember(alike, key, () => {
      const routes = gains.routesFrom(own, role.index);
      const near = withinReach(graph, role.index, routes, among);
      graph.budget.spend(near.size * 8);
      const prizes = prizesOf(near, (capability) => !role.holds(capability) && !open.has(capability));
      return { prizes, ways: waysFor({ world, own, role: role.index, prizes }, routes) };
    });
    const attack = { world, own, role: role.index, prizes };
    return shortest(attack, roles.label(role.index), choose(ways), () => world.stagings(role.index));
  };
  const isOwner = ownerTest(graph);
  const pending = new Set(roles.all().filter(({ index }) => roles.isAssignable(index)));
  const pass = (severity: Draft["severity"], gainOf: (role: IndexedRole) => Gain | undefined): void => {
    for (const role of pending) {
      const gain = report.truncated.has("role_gain") ? undefined : gainOf(role);
      if (gain === undefined) continue;
      pending.delete(role);
      report.add("role_gain", draftOf(roles.label(role.index), role.index, severity, gain));
    }
  };
  pass("error", (role) => {
    if (isOwner(role)) return undefined;
    // A service that can rewrite the roles can let itself into the conversation.
    return find(role, graph.rewrites(role.index).includes("roles_list") ? benefits : privileges);
  });
  pass("warning", (role) => {
    if (isOwner(role)) {
      const gain = find(role, privileges);
      return (
        gain && { ...gain, fix: "it is the room's highest role, so give it those capabilities outright" }
      );
    }
    const vacancy = (ways: Way[]): Way[] => (ways.includes(gains.byMoves) ? [gains.afterVacancy] : []);
    return find(role, privileges, vacancy) ?? (role.banned ? undefined : find(role, benefits));
  });
}
