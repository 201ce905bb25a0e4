import { DEFAULT_LEVELS } from "../../matrix/auth/levels.js";
import { POWER_LEVELS } from "../../matrix/event.js";
import type { Json } from "../../matrix/json.js";
import { sealLevels } from "../../matrix/sealed-levels.js";
import type { Service, Wanted } from "../service.js";
import type { Census } from "./census.js";
import { SERVICE_LEVEL } from "./permissions.js";

/** Power levels under which only the service user can do anything. */
export function lockedLevels(service: Service): Record<string, Json> {
  return {
    ...Object.fromEntries(Object.keys(DEFAULT_LEVELS).map((name) => [name, SERVICE_LEVEL])),
    users_default: 0,
    events: {},
    users: sealLevels(serviceRanks(service)),
  };
}

/** From room version 12 a creator outranks every level, and may not be listed. */
function serviceRanks({ id, room }: Service): Map<number, string[]> {
  return new Map(room.version.privilegedCreators ? [] : [[SERVICE_LEVEL, [id]]]);
}

export function wantedLevels({ ladder: { thresholds }, layout }: Census, service: Service): Wanted {
  const content = lockedLevels(service);
  const events: Record<string, number> = {};
  for (const [name, level] of thresholds) {
    if (name in DEFAULT_LEVELS) content[name] = level;
    // An entry also lets its type be sent as state, so there is none that is not needed.
    else if (level !== thresholds.get("events_default")) events[name] = level;
  }
  const ranks = serviceRanks(service);
  for (const { level, ids } of layout.listed)
    ranks.set(level, (ranks.get(level) ?? []).concat(ids.toArray()));
  const users = sealLevels(ranks, service.state.get(POWER_LEVELS)?.pdu.content.users);
  return { type: POWER_LEVELS, content: { ...content, users_default: layout.usersDefault, events, users } };
}
