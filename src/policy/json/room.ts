import { DEFAULT_PROFILE, parseProfileName } from "../../components/structs.js";
import { toHex } from "../../tls/bytes.js";
import { atPath, InputError } from "../../tls/errors.js";
import { isObject, JsonFields, mismatch, parseList, type Json, type JsonObject } from "../../tls/json.js";
import { parseHex, uint32 } from "../../tls/scalars.js";
import type { Client } from "../room/client-list.js";
import { dictionaryOf, loadWith } from "../room/load.js";
import { PARTICIPANT_LIST, Registry, type PolicyOptions } from "../room/registry.js";
import type { Room } from "../room/room.js";
import { userFromJson, userToJson } from "../user.js";

function clientFromJson(input: unknown): Client {
  const fields = new JsonFields(input, ["leaf", "user"]);
  return { leaf: fields.required("leaf", uint32.fromJson), user: fields.required("user", userFromJson) };
}

function encodeComponents(input: unknown, registry: Registry): Uint8Array {
  if (!isObject(input)) throw mismatch("an object", input);
  const values = Object.entries(input).map(([name, json]) =>
    atPath([name], () => [name, registry.named(name).data.fromJson(json)] as const),
  );
  return dictionaryOf(registry, values);
}

/** Reads a room file's parsed JSON. Throws an `InputError` that names the place. */
export function roomFromJson(input: unknown, options: PolicyOptions = {}): Room {
  const fields = new JsonFields(input, ["$schema", "profile", "components", "dictionary", "clients"]);
  if (fields.has("components") === fields.has("dictionary"))
    throw new InputError('a room needs either "components" or "dictionary", and not both');
  const profile = fields.optional("profile", parseProfileName);
  const source = fields.has("dictionary") ? "dictionary" : "components";
  const registry = source === "components" ? new Registry(profile ?? DEFAULT_PROFILE, options) : undefined;
  const dictionary = fields.required(source, (json) =>
    registry ? encodeComponents(json, registry) : parseHex(json),
  );
  const clients = fields.optional("clients", parseList(clientFromJson));
  let room: Room;
  try {
    room = loadWith(registry, dictionary, { ...options, clients });
  } catch (error) {
    throw error instanceof InputError && error.path[0] !== "clients" ? error.within(source) : error;
  }
  if (profile !== undefined && profile !== room.profile)
    throw new InputError(`the dictionary's profile is ${room.profile}, not ${profile}`, ["profile"]);
  return room;
}

/** The JSON form of each component that the room knows, by name. */
export function componentsToJson(room: Room): JsonObject {
  const participants = Array.from(room.participants(), ({ user, role }) => ({
    user: userToJson(user),
    role_index: role,
  }));
  const known = room.store.map(({ value }, id): [string, Json][] => {
    const layout = room.registry.layout(id);
    return layout ? [[layout.name, layout.data.toJson(value)]] : [];
  });
  return Object.fromEntries([...known.flat(), [PARTICIPANT_LIST, { participants }]]);
}

/** The IDs of the components that a room keeps without knowing them. */
export function unknownComponents(room: Room): number[] {
  return room.store.map((_, id) => id).filter((id) => !room.registry.layout(id));
}

export function clientsToJson(room: Room): Json {
  return room.clients().map(({ leaf, user }) => ({ leaf, user: userToJson(user) }));
}

/** A room file's JSON. A room with a component that has no JSON form is given as its `dictionary`, so that nothing is lost. */
export function roomToJson(room: Room): JsonObject {
  const content =
    unknownComponents(room).length > 0
      ? { dictionary: toHex(room.dictionary()) }
      : { components: componentsToJson(room) };
  return { profile: room.profile, ...content, clients: clientsToJson(room) };
}
