import { changedMemberFields } from "../../../matrix/client/profiles.js";
import type { JsonObject } from "../../../matrix/json.js";
import { requireCapability, type Turn } from "./act.js";

/** Throws unless the caller may make this change to its own member event. Says whether it changes anything. */
export function checkProfileChange(turn: Turn, before: JsonObject, after: JsonObject): boolean {
  const changed = changedMemberFields(before, after);
  if (changed.includes("displayname")) requireCapability(turn, "canChangeOwnName", "change their name");
  if (changed.includes("avatar_url")) requireCapability(turn, "canChangeOwnAvatar", "change their avatar");
  return changed.length > 0;
}
