import type { Place } from "../../policy/room/role-table.js";
import { groupBy, isFirstSight, remember } from "../memo.js";
import { isClientless } from "../privilege.js";
import type { Draft, Report } from "../report.js";
import type { World } from "../search/world.js";
import { administrators, isSettled } from "./lock-out.js";

/** For each place, those from which a user can be moved to it, in groups that have the same exits. */
type Sources = ReadonlyMap<Place, readonly (readonly Place[])[]>;

function sourcesOf({ reach }: World): Sources {
  const sources = new Map<Place, Place[][]>();
  for (const [exits, group] of groupBy(reach.places, (from) => reach.exits(from)))
    for (const to of exits) remember(sources, to, () => []).push(group);
  return sources;
}

function leadingTo(sources: Sources, ends: readonly Place[]): Set<Place> {
  const found = new Set(ends);
  const seen = new Set<readonly Place[]>();
  for (const place of found)
    for (const group of sources.get(place) ?? [])
      if (isFirstSight(seen, group)) group.forEach((source) => found.add(source));
  return found;
}

/** Roles whose holders can neither leave nor be removed. */
export function checkTrapped(world: World, report: Report): void {
  const { graph, reach } = world;
  const { roles, room } = graph;
  if (isSettled(graph)) return;
  const sources = sourcesOf(world);
  const removable = leadingTo(sources, [null]);
  const bannable = leadingTo(
    sources,
    roles.banned.map(({ index }) => index),
  );
  const admins = new Set(administrators(graph));
  const drafts: Draft[] = [];
  for (const role of roles.all()) {
    const { index, definition } = role;
    if (role.banned || !reach.places.has(index)) continue;
    const label = roles.label(index);
    const minimum = definition.minimum_participants_constraint;
    const hasWayIn = sources.get(index)?.some((group) => group.some((source) => source !== index));
    const isIrreplaceable = !hasWayIn && room.roster.headcount(index).participants <= minimum;
    if (removable.has(index) && !isIrreplaceable) continue;
    const scene = world.listedIn(index)?.scene;
    if (scene === undefined) continue;
    const mayBeMeant = bannable.has(index) || admins.has(index) || isClientless(role) || minimum > 0;
    const exception = bannable.has(index) && !removable.has(index) ? ", only banned" : "";
    drafts.push({
      severity: mayBeMeant ? "warning" : "error",
      role: index,
      message: `a participant in ${label} cannot leave and cannot be removed${exception}`,
      fix: removable.has(index)
        ? `let someone be put in ${label} in its place, or lower the role's minimum`
        : `give ${label} canRemoveSelf, or another role canRemoveParticipant, with the move out of it`,
      scene,
    });
  }
  for (const severity of ["error", "warning"])
    for (const draft of drafts) if (draft.severity === severity) report.add("trapped", draft);
}
