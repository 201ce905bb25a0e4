import { inComponent } from "../component-error.js";
import { checkLimit } from "../limits.js";
import { dictionaryLength } from "./component-store.js";
import type { Room } from "./room.js";

export interface Invalidity {
  readonly component: string;
  readonly problem: string;
}

/** Throws a `LimitError` for a room that is too large. */
export function checkSize({ registry: { limits }, roster, roles, store }: Room): void {
  checkLimit(limits, "participants", roster.participants.size);
  checkLimit(limits, "clients", roster.clients.size);
  checkLimit(limits, "roles", roles.length);
  checkLimit(limits, "dictionaryBytes", dictionaryLength(store, roster.participants));
}

/** What is wrong with a room's components. Given the valid room `before`, it looks only where `changed` may matter. */
export function invalidities(room: Room, before?: Room, changed?: ReadonlySet<string>): Invalidity[] {
  const found: Invalidity[] = [];
  for (const definition of room.registry.validated) {
    const { name, id, dependsOn } = definition;
    const isAffected =
      !changed ||
      changed.has(name) ||
      changed.has("roles_list") ||
      dependsOn?.some((other) => changed.has(other));
    const stored = isAffected ? room.store.get(id) : undefined;
    if (stored === undefined) continue;
    const validate = (): string[] => [...(definition.validate?.(stored.value, room, before) ?? [])];
    for (const problem of inComponent(name, "validate", validate)) found.push({ component: name, problem });
  }
  return found;
}
