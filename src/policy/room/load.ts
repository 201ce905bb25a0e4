import { AppDataDictionary, formatComponentId, type ComponentData } from "../../components/dictionary.js";
import type { RoleData } from "../../components/roles.js";
import { PROFILE_NAMES } from "../../components/structs.js";
import { decodeOrThrow } from "../../tls/codec.js";
import { atPath, DecodeError, InputError } from "../../tls/errors.js";
import { mismatch } from "../../tls/json.js";
import { checkLimit, componentMeter, dictionaryMeter, limitsFrom } from "../limits.js";
import { ClientList, type Client } from "./client-list.js";
import { NO_COMPONENTS, type ComponentStore } from "./component-store.js";
import { ParticipantList } from "./participant-list.js";
import { PARTICIPANT_LIST, Registry, type PolicyOptions } from "./registry.js";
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
function registryFor(entries: readonly ComponentData[], options: PolicyOptions): Registry {
  const rolesId = (registry: Registry): number => registry.named("roles_list").id;
  const candidates = PROFILE_NAMES.map((profile) => new Registry(profile, { ...options, components: [] }));
  // Keyed by ID, so that the embedder's choice wins if it gives the older profile the newer one's ID.
  const byId = new Map(candidates.map((registry) => [rolesId(registry), registry.profile.name]));
  const [profile, other] = entries.flatMap(({ component_id: id }) => byId.get(id) ?? []);
  if (profile !== undefined && other === undefined) return new Registry(profile, options);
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
  if (!(dictionary instanceof Uint8Array)) throw mismatch("the dictionary as a Uint8Array", dictionary);
  checkLimit(limitsFrom(options.limits), "dictionaryBytes", dictionary.length);
  const entries = decodeOrThrow(
    AppDataDictionary,
    new Uint8Array(dictionary),
    dictionaryMeter,
  ).component_data;
  const registry = registryFor(entries, options);
  let store = NO_COMPONENTS;
  let participants: ParticipantList | undefined;
  for (const { component_id: id, data: bytes } of entries) {
    if (id === registry.participantListId) {
      participants = decodeComponent(PARTICIPANT_LIST, bytes, (data) =>
        ParticipantList.decode(data, registry.limits),
      );
    } else {
      const layout = registry.layout(id);
      const value =
        layout &&
        decodeComponent(layout.name, bytes, (data) =>
          decodeOrThrow(layout.data, data, componentMeter(registry.limits)),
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

/** The dictionary of some components' values, by name. */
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
