import { ACTOR } from "../../bridge/names.js";
import { serviceUserId } from "../../bridge/user-ids.js";
import type { EventDraft } from "../../matrix/event.js";
import { asString, member } from "../../matrix/json.js";

/** The event with the user who acted as its sender, where the service user wrote it in that user's name. */
export function asAuthored(event: EventDraft, serverName: string): EventDraft {
  const actor = asString(member(event.content[ACTOR], "user_id"));
  return actor !== undefined && event.sender === serviceUserId(serverName)
    ? { ...event, sender: actor }
    : event;
}
