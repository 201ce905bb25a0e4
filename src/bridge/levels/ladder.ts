import { counterparts } from "../../policy/content/counterparts.js";
import type { IndexedRole, RoleTable } from "../../policy/room/role-table.js";
import { type Permission, PERMISSIONS, SERVICE_LEVEL } from "./permissions.js";

/** A room's roles, put in one order. It depends on the `roles_list` alone. */
export interface Ladder {
  /** The level of each role that a participant who is not banned can hold. */
  readonly levels: ReadonlyMap<number, number>;
  /** The level that each permission needs, by its name. */
  readonly thresholds: ReadonlyMap<string, number>;
}

type Roles = ReadonlySet<IndexedRole>;

/** The roles in which a user takes part in the room. */
export function memberRoles(table: RoleTable): IndexedRole[] {
  return table.all().filter((role) => table.isAssignable(role.index) && !role.banned);
}

function holds(table: RoleTable, role: IndexedRole, { needs }: Permission): boolean {
  return needs.every((need) => counterparts(table.profile.name, need).some((one) => role.holds(one)));
}

/** As many of `holders` as can be chosen so that the set holds, or lies within, each of the nested `others`. */
function nested(holders: readonly IndexedRole[], others: readonly Roles[]): Roles {
  const all = new Set(holders);
  const bounds = others.filter((other) => [...other].some((role) => !all.has(role)));
  return new Set(holders.filter((role) => bounds.every((bound) => bound.has(role))));
}

/**
 * A threshold admits every level above it, so the sets of roles that get each permission must nest. Then a
 * level that sums the weights of a role's permissions reaches exactly their thresholds.
 */
export function ladderOf(table: RoleTable): Ladder {
  const roles = memberRoles(table);
  const granted = new Map<Permission, Roles>();
  for (const permission of PERMISSIONS) {
    const holders = roles.filter((role) => holds(table, role, permission));
    granted.set(permission, nested(holders, [...granted.values()]));
  }
  const levels = new Map<number, number>();
  const thresholds = new Map(PERMISSIONS.map(({ name }) => [name, SERVICE_LEVEL]));
  for (const role of roles) {
    const own = PERMISSIONS.filter((permission) => granted.get(permission)?.has(role));
    const level = own.reduce((sum, { weight }) => sum + weight, 0);
    levels.set(role.index, level);
    for (const { name } of own) thresholds.set(name, Math.min(level, thresholds.get(name) ?? level));
  }
  return { levels, thresholds };
}
