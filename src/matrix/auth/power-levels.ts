import { CREATE, type Pdu, POWER_LEVELS, type StateLookup } from "../event.js";
import { isUserOutline } from "../identifiers.js";
import { asObject, isJsonObject, type Json, type JsonObject, member, pick } from "../json.js";
import { isSealed } from "../sealed-levels.js";
import type { RoomVersion } from "../versions.js";
import { asLevel, DEFAULT_LEVELS, privilegedCreators } from "./levels.js";
import { refuse, type Ruling } from "./refusal.js";

const NAMED_LEVELS = Object.keys(DEFAULT_LEVELS);
const TABLES = ["events", "notifications", "users"];

function isLevelTable(value: Json): boolean {
  return isSealed(value) || (isJsonObject(value) && Object.values(value).every(Number.isInteger));
}

function checkShape(content: JsonObject): Ruling {
  for (const name of NAMED_LEVELS) {
    if (content[name] !== undefined && !Number.isInteger(content[name]))
      return refuse("power_levels.not_integer", `${name} must be an integer`);
  }
  for (const name of TABLES) {
    const table = content[name];
    if (table !== undefined && !isLevelTable(table))
      return refuse("power_levels.not_integer", `${name} must be an object of integers`);
  }
  if (isSealed(content.users)) return undefined;
  const stray = Object.keys(asObject(content.users)).find((user) => !isUserOutline(user));
  if (stray !== undefined) return refuse("power_levels.user_id", `${JSON.stringify(stray)} is not a user ID`);
  return undefined;
}

/** Each entry that is added, changed or removed must lie within the sender's level, before and after. */
function checkChanges(
  table: string,
  before: JsonObject,
  after: JsonObject,
  sender: string,
  level: number,
): Ruling {
  for (const name of new Set([...Object.keys(before), ...Object.keys(after)])) {
    const from = asLevel(member(before, name)) ?? -Infinity;
    const to = asLevel(member(after, name)) ?? -Infinity;
    if (from === to) continue;
    if (from > level)
      return refuse(
        "power_levels.old_level",
        `${sender} has power level ${level}, and ${name} is at ${from}`,
      );
    if (from === level && table === "users" && name !== sender)
      return refuse("power_levels.peer", `${sender} cannot change ${name}, who has the same power level`);
    if (to > level)
      return refuse(
        "power_levels.new_level",
        `${sender} has power level ${level}, and cannot set ${name} to ${to}`,
      );
  }
  return undefined;
}

/** `level` is the sender's own. */
export function checkPowerLevels(version: RoomVersion, pdu: Pdu, state: StateLookup, level: number): Ruling {
  const { content, sender, state_key } = pdu;
  if (state_key === undefined) return refuse("power_levels.not_state", "power levels need a state_key");
  const malformed = checkShape(content);
  if (malformed) return malformed;

  const creators = privilegedCreators(version, state.get(CREATE)?.pdu);
  if (creators.some((user) => typeof user === "string" && member(content.users, user) !== undefined))
    return refuse("power_levels.creator", "users must not list a creator of the room");

  // The first levels may be anything. So may those under another state key, which have no effect.
  const before = state_key === "" ? state.get(POWER_LEVELS)?.pdu.content : undefined;
  if (!before) return undefined;
  // No entry reaches a privileged creator's level.
  if (level === Infinity) return undefined;

  let ruling = checkChanges("", pick(before, NAMED_LEVELS), pick(content, NAMED_LEVELS), sender, level);
  for (const table of TABLES)
    ruling ??= checkChanges(table, asObject(before[table]), asObject(content[table]), sender, level);
  return ruling;
}
