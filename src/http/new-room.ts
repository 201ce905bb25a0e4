// The body of a request to create a room.
import { parseProfileName } from "../components/structs.js";
import type { HubContext } from "../hub/context.js";
import { adoptGroup, type NewHubRoom } from "../hub/lifecycle.js";
import { roomFromJson } from "../policy/json/room.js";
import type { RoleRef } from "../policy/room/role-table.js";
import { TEMPLATE_NAMES } from "../policy/templates/catalog.js";
import { createRoom } from "../policy/templates/create.js";
import { type User, userFromJson } from "../policy/user.js";
import { isObject, JsonFields, parseList, parseName, parseText } from "../tls/json.js";
import { parseHex, uint32 } from "../tls/scalars.js";

export const parseRole = (input: unknown): RoleRef =>
  typeof input === "string" ? input : uint32.fromJson(input);

function parseParticipant(input: unknown): { user: User; role: RoleRef | undefined } {
  const fields = new JsonFields(input, ["user", "role"]);
  return { user: fields.required("user", userFromJson), role: fields.optional("role", parseRole) };
}

/** A room file, a GroupInfo, or else a template's settings. */
export function parseNewRoom(
  context: HubContext,
  json: unknown,
  caller: string,
): NewHubRoom & { uri?: string } {
  const has = (key: string): boolean => isObject(json) && Object.hasOwn(json, key);
  if (has("room")) {
    const fields = new JsonFields(json, ["uri", "room"]);
    const policy = fields.required("room", (room) => roomFromJson(room, context.policy));
    return { policy, uri: fields.optional("uri", parseText) };
  }
  if (has("group_info")) {
    const fields = new JsonFields(json, ["uri", "group_info", "ratchet_tree"]);
    const group = {
      groupInfo: fields.required("group_info", parseHex),
      tree: fields.optional("ratchet_tree", parseHex),
    };
    return { ...adoptGroup(context, group), uri: fields.optional("uri", parseText) };
  }
  const fields = new JsonFields(json, ["uri", "template", "profile", "name", "owner", "participants"]);
  const policy = createRoom({
    ...context.policy,
    uri: fields.required("uri", parseText),
    owner: fields.optional("owner", userFromJson) ?? caller,
    template: fields.optional("template", parseName("template", TEMPLATE_NAMES)),
    profile: fields.optional("profile", parseProfileName),
    name: fields.optional("name", parseText),
    participants: fields.optional("participants", parseList(parseParticipant)),
  });
  return { policy };
}
