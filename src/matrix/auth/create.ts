import type { Pdu } from "../event.js";
import { isUserId, serverOf } from "../identifiers.js";
import { isJsonArray } from "../json.js";
import { isRecognisedVersion, type RoomVersion } from "../versions.js";
import { refuse, type Ruling } from "./refusal.js";

export function checkCreate(version: RoomVersion, { prev_events, room_id, sender, content }: Pdu): Ruling {
  if (prev_events.length > 0) return refuse("create.prev_events", "a create event has no prev_events");

  if (version.hashedRoomId && room_id !== undefined)
    return refuse("create.room_id", `a create event of room version ${version.id} has no room_id`);
  if (!version.hashedRoomId && serverOf(room_id ?? "") !== serverOf(sender))
    return refuse("create.room_id", `the room ID must be on the server of ${sender}`);

  if (content.room_version !== undefined && !isRecognisedVersion(content.room_version))
    return refuse("create.room_version", "content.room_version is not a recognised room version");

  if (version.creator === "content" && content.creator === undefined)
    return refuse("create.creator", "content.creator is missing");

  const others = content.additional_creators;
  if (version.privilegedCreators && others !== undefined && !(isJsonArray(others) && others.every(isUserId)))
    return refuse("create.additional_creators", "content.additional_creators must be a list of user IDs");
  return undefined;
}

/** An unfederated room is closed to the users of other servers. Like Synapse, only `true` or absence opens it. */
export function checkFederation(rule: string, create: Pdu, user: string): Ruling {
  const { "m.federate": federates = true } = create.content;
  if (federates === true || serverOf(user) === serverOf(create.sender)) return undefined;
  return refuse(rule, `the room does not federate, and ${user} is on another server`);
}
