import type { IndexedRole, Place, RoleTable } from "../policy/room/role-table.js";
import { groupBy, remember } from "./memo.js";

/** Places that are alike in every move between roles, as its ends and as its maker. Joining is no such move. */
export type Kind = readonly [Place, ...Place[]];

const withoutVoice = ({ capabilities }: IndexedRole): string =>
  [...capabilities]
    .filter((capability) => capability !== "canSendMessage")
    .sort()
    .join();

/** The roles that have a twin but for `canSendMessage`, where a move between twins is all that some role may make. */
function voiceTwins(roles: RoleTable): Set<IndexedRole> {
  const all = roles.all();
  const givesVoiceOnly = (role: IndexedRole): boolean =>
    !role.holds("canChangeUserRole") && (role.holds("canGrantVoice") || role.holds("canRevokeVoice"));
  if (!all.some(givesVoiceOnly)) return new Set();
  const isMixed = (family: readonly IndexedRole[]): boolean =>
    new Set(family.map((role) => role.holds("canSendMessage"))).size > 1;
  return new Set([...groupBy(all, withoutVoice).values()].filter(isMixed).flat());
}

/**
 * The kind of each place. Where roles list their moves, each is a kind of its own. Under the power guard a move
 * turns on little of a role, so thousands of roles are mostly of a few kinds.
 */
export function kindsOf(roles: RoleTable, places: readonly Place[]): Map<Place, Kind> {
  const twins = voiceTwins(roles);
  const keyOf = (place: Place): Place | string => {
    const role = roles.get(place);
    if (role === undefined || role.definition.authorized_role_changes) return place;
    const voice = twins.has(role) && [role.holds("canSendMessage"), withoutVoice(role)];
    return JSON.stringify([role.banned, role.powers, role.holds("canRemoveSelf"), voice]);
  };
  const byKey = new Map<Place | string, [Place, ...Place[]]>();
  return new Map(
    places.map((place) => {
      const key = keyOf(place);
      byKey.get(key)?.push(place);
      return [place, remember(byKey, key, () => [place])];
    }),
  );
}
