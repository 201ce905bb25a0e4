import { parseRoomAlias } from "../../identifiers.js";
import type { JsonObject } from "../../json.js";
import { DEFAULT_ROOM_VERSION, type RoomVersion, roomVersion } from "../../versions.js";
import { MatrixApiError, toApiError } from "../errors.js";
import { CLIENT_LIMITS } from "../limits.js";
import * as s from "../shape.js";

export interface CreateRoomRequest {
  readonly preset: "private_chat" | "public_chat" | "trusted_private_chat";
  readonly visibility: "public" | "private";
  readonly version: RoomVersion;
  /** The whole alias, with the server's name. */
  readonly alias?: string;
  readonly name?: string;
  readonly topic?: string;
  /** Without repeats. */
  readonly invite: readonly string[];
  readonly isDirect: boolean;
  readonly creationContent: JsonObject;
  readonly initialState: readonly { type: string; state_key: string; content: JsonObject }[];
  readonly powerLevelOverride?: JsonObject;
}

export const roomAlias = s.textThat("a room alias", (text) => Boolean(parseRoomAlias(text)?.localpart));

function supportedVersion(id: string): RoomVersion {
  try {
    return roomVersion(id);
  } catch (error) {
    throw toApiError(error);
  }
}

/** An alias that this server may create or delete. */
export function parseLocalAlias(alias: string, serverName: string): string {
  const isLocal = (text: string): boolean =>
    roomAlias.is(text) && !/\s/.test(text) && parseRoomAlias(text)?.serverName === serverName;
  return s.readParam(s.textThat(`a room alias on ${serverName}, without spaces`, isLocal), alias, "alias");
}

export function parseCreateRoom(
  body: unknown,
  serverName: string,
  limits = CLIENT_LIMITS,
): CreateRoomRequest {
  const state = s.object({ type: s.label, content: s.anyObject }, { state_key: s.stateKey });
  const fields = {
    preset: s.oneOf("private_chat", "public_chat", "trusted_private_chat"),
    visibility: s.oneOf("public", "private"),
    room_version: s.label,
    room_alias_name: s.text,
    name: s.text,
    topic: s.text,
    invite: s.listOf(s.userId, limits.createRoomEntries),
    invite_3pid: s.listOf(s.anyObject),
    is_direct: s.flag,
    creation_content: s.anyObject,
    initial_state: s.listOf(state, limits.createRoomEntries),
    power_level_content_override: s.anyObject,
  };
  const given = s.readBody(s.object({}, fields), body, "body");
  if (given.invite_3pid?.length)
    throw new MatrixApiError("M_INVALID_PARAM", "body.invite_3pid is not supported: invite by user ID");
  const localpart = given.room_alias_name;
  return {
    preset: given.preset ?? (given.visibility === "public" ? "public_chat" : "private_chat"),
    visibility: given.visibility ?? "private",
    version: supportedVersion(given.room_version ?? DEFAULT_ROOM_VERSION),
    alias: localpart ? parseLocalAlias(`#${localpart}:${serverName}`, serverName) : undefined,
    name: given.name,
    topic: given.topic,
    invite: [...new Set(given.invite)],
    isDirect: given.is_direct ?? false,
    creationContent: given.creation_content ?? {},
    initialState: (given.initial_state ?? []).map((event) => ({ state_key: "", ...event })),
    powerLevelOverride: given.power_level_content_override,
  };
}

/** The body of `/invite`, `/kick`, `/ban` and `/unban`. */
export function parseTargetedAction(body: unknown): { user_id: string; reason?: string } {
  return s.readBody(s.object({ user_id: s.userId }, { reason: s.text }), body, "body");
}

/** The body of `/join`, `/knock`, `/leave` and `/redact`. */
export function parseReason(body: unknown): string | undefined {
  return s.readBody(s.object({}, { reason: s.text }), body, "body").reason;
}

export function parseUpgrade(body: unknown): RoomVersion {
  return supportedVersion(s.readBody(s.object({ new_version: s.label }, {}), body, "body").new_version);
}

/** The room that `PUT /directory/room/{alias}` points at. */
export function parseAliasTarget(body: unknown): string {
  return s.readBody(s.object({ room_id: s.roomId }, {}), body, "body").room_id;
}

/** The last part of `/join/…` and `/knock/…`. */
export function parseRoomIdOrAlias(text: string): { roomId: string } | { alias: string } {
  return text.startsWith("#")
    ? { alias: s.readParam(roomAlias, text, "roomIdOrAlias") }
    : { roomId: s.readParam(s.roomId, text, "roomIdOrAlias") };
}

/** Every alias in an `m.room.canonical_alias`. A new one must point at the room, or it is `M_BAD_ALIAS`. */
export function canonicalAliases(content: JsonObject): string[] {
  const shape = s.object({}, { alias: s.text, alt_aliases: s.listOf(roomAlias) });
  const { alias, alt_aliases = [] } = s.readParam(shape, content, "content");
  return alias ? [s.readParam(roomAlias, alias, "content.alias"), ...alt_aliases] : [...alt_aliases];
}
