import { DEFAULT_LEVELS } from "../../matrix/auth/levels.js";
import { sealTable } from "../../matrix/canonical-json.js";
import { POWER_LEVELS } from "../../matrix/event.js";
import type { Service, Wanted } from "../service.js";
import type { Census } from "./census.js";
import { SERVICE_LEVEL } from "./permissions.js";

/** Power levels under which only the service user can do anything. */
export function lockedLevels({ id, room }: Service): Record<string, number | Record<string, number>> {
  return {
    ...Object.fromEntries(Object.keys(DEFAULT_LEVELS).map((name) => [name, SERVICE_LEVEL])),
    users_default: 0,
    events: {},
    users: serviceEntry({ id, room }),
  };
}

/** From room version 12 a creator outranks every level, and may not be listed. */
function serviceEntry({ id, room }: Pick<Service, "id" | "room">): Record<string, number> {
  return room.version.privilegedCreators ? {} : { [id]: SERVICE_LEVEL };
}

export function wantedLevels({ ladder: { thresholds }, layout }: Census, service: Service): Wanted {
  const content = lockedLevels(service);
  const events: Record<string, number> = {};
  for (const [name, level] of thresholds) {
    if (name in DEFAULT_LEVELS) content[name] = level;
    // An entry also lets its type be sent as state, so there is none that is not needed.
    else if (level !== thresholds.get("events_default")) events[name] = level;
  }
  const users = serviceEntry(service);
  for (const { level, ids } of layout.listed) for (const id of ids.toArray()) users[id] = level;
  return {
    type: POWER_LEVELS,
    content: { ...content, users_default: layout.usersDefault, events, users: sealTable(users) },
  };
}
