import type { IndexedRole } from "../../policy/room/role-table.js";
import type { Sender } from "../../policy/update.js";
import { bytesOf } from "../../tls/bytes.js";
import { claimsetsOf, OwnMoves } from "../own-moves.js";
import type { Report } from "../report.js";
import { move } from "../search/attempt.js";
import { firstOf, shortestOf } from "../search/choose.js";
import { Reach } from "../search/reach.js";
import { preauthorize, redefine } from "../search/rewrite.js";
import type { Scene } from "../search/scene.js";
import { reachOf, search, withUnlisted } from "../search/search.js";
import type { Staging, World } from "../search/world.js";

/** The scene after a banned user is listed in another role, by what it and its `peers` can do. */
function comeBack(
  { scene, sender }: Staging,
  own: OwnMoves,
  peers: readonly Sender[] = [],
): Scene | undefined {
  const { graph } = own;
  const start = withUnlisted(scene.withParty([sender, ...peers]), own);
  const from = scene.room.roleOf(sender.user) ?? null;
  if (own.from(from).size === 0 && reachOf(start, new OwnMoves(graph, {})).exits(from).size === 0)
    return undefined;
  const places = graph.assignable.filter((role) => !graph.roles.isBanned(role));
  return search(start, reachOf(start, own), { places, user: sender.user })?.scene;
}

function byRewriting({ graph }: World, banned: IndexedRole, { scene, sender }: Staging): Scene | undefined {
  const rewrites = graph.rewrites(banned.index);
  if (rewrites.includes("roles_list")) {
    const definition = {
      ...banned.definition,
      role_name: bytesOf("unbanned"),
      maximum_active_participants_constraint: null,
    };
    const next = redefine(scene, graph, sender, definition, "its own is no longer the banned role");
    if (next) return next;
  }
  if (!rewrites.includes("preauth_list")) return undefined;
  return firstOf(graph.assignable, (role) => {
    const next = preauthorize(scene, graph, sender, role);
    return next && comeBack({ scene: next.scene, sender }, next.own);
  });
}

function checkBanned(world: World, banned: IndexedRole, report: Report): void {
  const { graph } = world;
  const { index: role } = banned;
  const staging = world.listedIn(role);
  if (staging === undefined) return;
  // A ban takes away neither a user's credential nor a join code that it has kept.
  const own = new OwnMoves(graph, {
    claimsets: claimsetsOf(graph.room),
    joinCodes: true,
    onlyFor: staging.sender.user,
  });
  const withPeer = (): Scene | undefined => {
    const peer = graph.movesOf(role).size > 0 ? world.bring(staging.scene, role, staging.sender) : undefined;
    return peer && comeBack({ ...staging, scene: peer.scene }, own, [peer.sender]);
  };
  const label = graph.roles.label(role);
  const ways = [() => comeBack(staging, own), () => byRewriting(world, banned, staging), withPeer];
  const scene = shortestOf(ways, (way) => way());
  if (scene) {
    const message = `a user in ${label} can get back into the room with no help`;
    const fix = `give ${label} no capabilities, and let no role that anyone can join lift a ban`;
    return report.add("banned_returns", { severity: "error", role, message, fix, scene });
  }
  const left = move(staging.scene.withParty([staging.sender]), own, staging.sender.user, null);
  if (left === undefined) return;
  const message = `a user in ${label} can take itself off the list, after which whoever adds users can add it again`;
  report.add("banned_leaves", { role, message, fix: `take canRemoveSelf from ${label}`, scene: left });
}

export function checkBanEvasion(world: World, report: Report): void {
  const { graph, own } = world;
  // As in a sound room, where no search need start.
  const isSealed = graph.onceForEachKind(
    (role) =>
      graph.rewrites(role).length === 0 &&
      own.from(role).size === 0 &&
      new Reach(new OwnMoves(graph, {}), [role]).exits(role).size === 0,
  );
  for (const banned of graph.roles.banned) if (!isSealed(banned.index)) checkBanned(world, banned, report);
}
