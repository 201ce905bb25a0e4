import { roomFromJson } from "../../policy/json/room.js";
import { updateFromJson } from "../../policy/json/update.js";
import { loadRoom } from "../../policy/room/load.js";
import type { Room } from "../../policy/room/room.js";
import type { Update } from "../../policy/update.js";
import { InputError } from "../../tls/errors.js";
import { isObject, JsonFields } from "../../tls/json.js";
import { blame } from "../failure.js";
import { parseDocument, readDocument } from "./document.js";
import { roomLimits } from "./limits.js";
import { readSource, type Source } from "./source.js";
import { hexIn, requireText, textIn } from "./text.js";

export interface RoomFile {
  readonly room: Room;
  /** What text output must say about the file. */
  readonly notes: readonly string[];
}

const NO_CLIENTS = ['Note: the room file has no "clients", so the room is taken to have none.'];
const ROOM_FIELDS = ["components", "dictionary"];
const UPDATE_FIELDS = ["sender", "proposals"];

/** For files given in the wrong order, where the nearest field's name would only mislead. */
function refuseOther(json: unknown, own: readonly string[], other: readonly string[], problem: string): void {
  const has = (field: string): boolean => isObject(json) && Object.hasOwn(json, field);
  if (other.some(has) && !own.some(has)) throw new InputError(problem);
}

/** A room from JSON, YAML, or the dictionary's hex or bytes. */
export async function parseRoom(source: Source): Promise<RoomFile> {
  const options = { limits: roomLimits() };
  const bare = (dictionary: Uint8Array): RoomFile => ({
    room: blame(source.name, () => loadRoom(dictionary, options)),
    notes: NO_CLIENTS,
  });
  // A room's dictionary holds zeros, so a file without any is text, if in the wrong encoding.
  const text = source.bytes.includes(0) ? textIn(source) : requireText(source);
  if (text === undefined) return bare(source.bytes);
  if (/^\s*[\da-f]/i.test(text) && !text.includes(":")) return bare(hexIn(source, text));
  const parse = (json: unknown): RoomFile => {
    refuseOther(json, ROOM_FIELDS, UPDATE_FIELDS, "expected a room, found an update");
    return {
      room: roomFromJson(json, options),
      notes: new JsonFields(json, "any").has("clients") ? [] : NO_CLIENTS,
    };
  };
  return parseDocument(source, parse, text);
}

export async function readRoom(path: string): Promise<RoomFile> {
  return parseRoom(await readSource(path));
}

export async function readUpdate(path: string, room: Room): Promise<Update> {
  return readDocument(path, (json) => {
    refuseOther(json, UPDATE_FIELDS, ROOM_FIELDS, "expected an update, found a room");
    return updateFromJson(json, room);
  });
}
