import type { Place, RoleTable } from "../policy/room/role-table.js";

const MOST_NAMED = 5;

/** "a, b and c", with a count in place of all but the first few. */
export function listOf<Item>(
  items: readonly Item[],
  nameOf: (item: Item) => string = String,
  most = MOST_NAMED,
): string {
  const isLong = items.length > most + 1;
  const named = (isLong ? items.slice(0, most) : items).map((item) => nameOf(item));
  if (isLong) named.push(`${items.length - most} more`);
  return named.length > 1 ? `${named.slice(0, -1).join(", ")} and ${named.at(-1)}` : named.join("");
}

export function sentence(text: string): string {
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}

export function placeLabel(roles: RoleTable, place: Place): string {
  return place === null ? "outside" : roles.label(place);
}
