import type { Place, RoleTable } from "../policy/room/role-table.js";

const MOST_NAMED = 5;

/** "a, b and c", with a count in place of all but the first few. */
export function listOf(items: readonly (string | number)[], most = MOST_NAMED): string {
  const named = items.length > most + 1 ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return named.length > 1 ? `${named.slice(0, -1).join(", ")} and ${named.at(-1)}` : named.join("");
}

export function sentence(text: string): string {
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}

export function placeLabel(roles: RoleTable, place: Place): string {
  return place === null ? "outside" : roles.label(place);
}
