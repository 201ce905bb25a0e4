import { MEMBER } from "../event.js";
import { asObject, type JsonObject } from "../json.js";
import { MatrixApiError } from "./errors.js";
import type { StrippedEvent } from "./format.js";
import { CLIENT_LIMITS, jsonBytes } from "./limits.js";
import * as s from "./shape.js";

export const FULLY_READ = "m.fully_read";
export const IGNORED_USERS = "m.ignored_user_list";
export const INVITE_PERMISSION = "m.invite_permission_config";

const SERVER_MANAGED = [FULLY_READ, "m.push_rules"];

/** Clients write back what they read, so stale IDs pass: refusing one would lock the whole map. */
const directRooms = s.mapOf(s.text, s.listOf(s.text));
const ignoredList = s.object({}, { ignored_users: s.mapOf(s.text, s.anyObject) });

/** Throws unless a client may store this, globally or for a room. */
export function validateAccountData(type: string, content: JsonObject, limits = CLIENT_LIMITS): void {
  s.readParam(s.label, type, "type");
  if (SERVER_MANAGED.includes(type))
    throw new MatrixApiError("M_BAD_JSON", `The server manages ${type}`, { status: 405 });
  if (jsonBytes(content) > limits.accountDataBytes)
    throw new MatrixApiError("M_TOO_LARGE", `Account data is larger than ${limits.accountDataBytes} bytes`);
  if (type === "m.direct") s.readJson(directRooms, content, "body");
  if (type === IGNORED_USERS) s.readJson(ignoredList, content, "body");
}

export const blocksInvites = (config: JsonObject | undefined): boolean => config?.default_action === "block";

/** Tells which events a reader with this `m.ignored_user_list` is spared: messages and invitations, but no other state. */
export function ignoring(list: JsonObject | undefined, reader: string): (event: StrippedEvent) => boolean {
  const users = asObject(list?.ignored_users);
  return ({ type, sender, state_key, content }) => {
    const isInvitation = type === MEMBER && state_key === reader && content.membership === "invite";
    return sender !== reader && Object.hasOwn(users, sender) && (state_key === undefined || isInvitation);
  };
}
