import { AppDataDictionary, formatComponentId, type ComponentData } from "../../components/dictionary.js";
import type { RoleData } from "../../components/roles.js";
import { PROFILE_NAMES, type ProfileName } from "../../components/structs.js";
import { decodeOrThrow } from "../../tls/codec.js";
import { atPath, DecodeError, InputError } from "../../tls/errors.js";
import { mismatch } from "../../tls/json.js";
import { ComponentDecoder } from "../component-decoder.js";
import { checkLimit, dictionaryMeter, limitsFrom } from "../limits.js";
import { ClientList, type Client } from "./client-list.js";
import { NO_COMPONENTS, type ComponentStore } from "./component-store.js";
import { ParticipantList } from "./participant-list.js";
import { PARTICIPANT_LIST, Registry, rolesListId, type PolicyOptions } from "./registry.js";
import { RoleTable } from "./role-table.js";
import { Room } from "./room.js";
import { Roster } from "./roster.js";
import { checkSize, invalidities } from "./validity.js";

/** What `loadRoom` needs besides the dictionary. */
export interface RoomOptions extends PolicyOptions {
  /** The MLS group's members. Without them the room has no clients. */
  readonly clients?: Iterable<Client>;
}

/** A dictionary's profile is the one whose `roles_list` it holds. */
function profileOf(entries: readonly ComponentData[], { componentIds }: PolicyOptions): ProfileName {
  // Keyed by ID, so that the embedder's choice wins if it gives the older profile the newer one's ID.
  const byId = new Map(PROFILE_NAMES.map((profile) => [rolesListId(profile, componentIds), profile]));
  const [profile, other] = entries.flatMap(({ component_id: id }) => byId.get(id) ?? []);
  if (profile !== undefined && other === undefined) return profile;
  const ids = Array.from(byId, ([id, name]) => `${formatComponentId(id)} in ${name}`).join(", ");
  throw new InputError(
    `the room has ${other ? "the roles_list of both profiles" : "no roles_list"} (${ids})`,
  );
}

/** Runs `decode` on a component, so that an error names it and counts bytes from the dictionary's start. */
function decodeComponent<A>(name: string, data: Uint8Array, decode: (data: Uint8Array) => A): A {
  try {
    return atPath([name], () => decode(data));
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    throw new DecodeError(error.problem, data.byteOffset + error.offset, error.path);
  }
}

/**
 * Decodes and indexes the contents of an `app_data_dictionary` extension. Throws an `InputError` if they do
 * not decode or are no valid room. The room keeps no reference to `dictionary`.
 */
export function loadRoom(dictionary: Uint8Array, options: RoomOptions = {}): Room {
  return loadWith(undefined, dictionary, options);
}

/** As `loadRoom`, for a caller that may have made the registry for these options already. */
export function loadWith(known: Registry | undefined, dictionary: Uint8Array, options: RoomOptions): Room {
  if (!(dictionary instanceof Uint8Array)) throw mismatch("the dictionary as a Uint8Array", dictionary);
  checkLimit(limitsFrom(options.limits), "dictionaryBytes", dictionary.length);
  const entries = decodeOrThrow(
    AppDataDictionary,
    new Uint8Array(dictionary),
    dictionaryMeter,
  ).component_data;
  const profile = profileOf(entries, options);
  const registry = known?.profile.name === profile ? known : new Registry(profile, options);
  let store = NO_COMPONENTS;
  let participants: ParticipantList | undefined;
  for (const { component_id: id, data: bytes } of entries) {
    if (id === registry.participantListId) {
      participants = decodeComponent(PARTICIPANT_LIST, bytes, (data) =>
        ParticipantList.decode(data, registry.limits),
      );
    } else {
      const definition = registry.definition(id);
      const value =
        definition &&
        decodeComponent(definition.name, bytes, (data) =>
          new ComponentDecoder(registry.limits).decode(definition, definition.data, data),
        );
      store = store.with(id, { bytes, value });
    }
  }
  if (participants === undefined)
    throw new InputError(
      `the room has no participant_list (${formatComponentId(registry.participantListId)})`,
    );
  const clients = atPath(["clients"], () => ClientList.of(options.clients ?? []));
  const room = new Room(registry, store, indexRoles(registry, store), Roster.of(participants, clients));
  checkSize(room);
  const [invalid] = invalidities(room);
  if (invalid) throw new InputError(invalid.problem, [invalid.component]);
  return room;
}

export function indexRoles(registry: Registry, store: ComponentStore): RoleTable {
  // The registry decodes whatever is stored under this name with a RoleData codec.
  const data = store.get(registry.named("roles_list").id)?.value as RoleData | undefined;
  return new RoleTable(data?.roles ?? [], registry.profile);
}

/**
 * The dictionary of some components' values, by name. A room made from values is encoded and then loaded: it needs
 * the bytes in any case, and so meets the same limits and checks as one that came from the wire.
 */
export function dictionaryOf(
  registry: Registry,
  components: readonly (readonly [string, unknown])[],
): Uint8Array {
  const entries = components.map(([name, value]): ComponentData => {
    const { id, data } = registry.named(name);
    return { component_id: id, data: atPath([name], () => data.encode(value)) };
  });
  return AppDataDictionary.encode({
    component_data: entries.sort((a, b) => a.component_id - b.component_id),
  });
}
