import { type EventDraft, MEMBER, membershipOf, POWER_LEVELS, type StateLookup } from "../../matrix/event.js";
import { asString } from "../../matrix/json.js";
import { AVATAR, NAME, PARTICIPANT, TOPIC } from "../names.js";
import { idOfParticipantKey } from "../user-ids.js";
import type { MatrixAction } from "./action.js";

function memberAction(
  { sender, content }: EventDraft,
  target: string,
  state: StateLookup,
): MatrixAction | undefined {
  const { membership } = content;
  const details = { sender, reason: asString(content.reason) };
  if (membership === "invite")
    return { ...details, type: membership, target, isDirect: content.is_direct === true };
  if (membership === "ban") return { ...details, type: membership, target };
  if (sender !== target) {
    const type = membershipOf(state, target) === "ban" ? "unban" : "kick";
    return membership === "leave" ? { ...details, type, target } : undefined;
  }
  const isOwn = membership === "join" || membership === "knock" || membership === "leave";
  return isOwn ? { ...details, type: membership, profile: content } : undefined;
}

/** The action that a state event asks for in `state`, or `undefined` if the policy has nothing that it could mean. */
export function actionOfEvent(event: EventDraft, state: StateLookup): MatrixAction | undefined {
  const { type, sender, content, state_key: key } = event;
  if (key === undefined) return undefined;
  if (type === MEMBER) return memberAction(event, key, state);
  if (type === PARTICIPANT) {
    const role = content.role_index;
    return typeof role === "number"
      ? { type: "role", sender, target: idOfParticipantKey(key), role }
      : undefined;
  }
  if (key !== "") return undefined;
  if (type === POWER_LEVELS) return { type: "power_levels", sender, content };
  // An absent or null field clears the setting.
  const textAt = (field: string): string | undefined => asString(content[field] ?? "");
  const [name, topic, url] = [textAt("name"), textAt("topic"), textAt("url")];
  if (type === NAME && name !== undefined) return { type: "name", sender, text: name };
  if (type === TOPIC && topic !== undefined) return { type: "topic", sender, text: topic };
  return type === AVATAR && url !== undefined ? { type: "avatar", sender, url } : undefined;
}
