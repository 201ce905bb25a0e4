import { loadRoom } from "../../policy/room/load.js";
import type { PolicyOptions } from "../../policy/room/registry.js";
import type { Room } from "../../policy/room/room.js";
import { atPath, InputError } from "../../tls/errors.js";
import { JsonFields } from "../../tls/json.js";
import { uint32 } from "../../tls/scalars.js";
import { identify, type Authenticator, type Identity } from "../credentials/authenticator.js";
import { MlsError } from "../errors.js";
import { externalSendersOf, type Group, type Moment } from "../group/group.js";
import type { ExternalSender } from "../wire/credential.js";
import { extensionData, ExtensionType, type Extension } from "../wire/extension.js";

/** Bounds on what a group may make its hub and its members hold. */
interface GroupLimits {
  readonly maxLeaves: number;
  readonly maxPendingProposals: number;
  /** From the start of a key package's lifetime to its end. It has no default, since those of ts-mls last for ever. */
  readonly maxLifetimeSeconds?: number;
}

/** What the embedder supplies. The hub and the members of a group must agree on it. */
export interface GroupSettings {
  readonly authenticate: Authenticator;
  /** Further components, and the evaluator's limits, as for `loadRoom`. */
  readonly room?: PolicyOptions;
  readonly limits?: Partial<GroupLimits>;
}

const DEFAULT_LIMITS = { maxLeaves: 2 ** 18, maxPendingProposals: 10_000, maxLifetimeSeconds: undefined };

/** A NaN or a misspelt name would silently be no limit, or the default. */
export function limitsOf({ limits = {} }: Pick<GroupSettings, "limits">): GroupLimits {
  return atPath(["limits"], () => {
    const fields = new JsonFields(limits, Object.keys(DEFAULT_LIMITS));
    const given = (name: keyof GroupLimits): number | undefined => fields.optional(name, uint32.fromJson);
    return {
      maxLeaves: given("maxLeaves") ?? DEFAULT_LIMITS.maxLeaves,
      maxPendingProposals: given("maxPendingProposals") ?? DEFAULT_LIMITS.maxPendingProposals,
      maxLifetimeSeconds: given("maxLifetimeSeconds"),
    };
  });
}

/** An MLS group that carries a room. */
export interface RoomGroup {
  readonly group: Group;
  readonly room: Room;
  /** The user of each leaf, fixed when the leaf came in. */
  readonly users: readonly (Uint8Array | undefined)[];
  readonly settings: GroupSettings;
}

export function identityOf(
  { group, settings }: Pick<RoomGroup, "group" | "settings">,
  holder: ExternalSender,
  now: Moment,
): Identity {
  return identify(settings.authenticate, group.suite.id, holder, now);
}

export function dictionaryOf(extensions: readonly Extension[]): Uint8Array | undefined {
  return extensionData(extensions, ExtensionType.app_data_dictionary);
}

export function clientsOf(users: RoomGroup["users"]): { leaf: number; user: Uint8Array }[] {
  return users.flatMap((user, leaf) => (user ? [{ leaf, user }] : []));
}

export function withRoom(group: Group, users: RoomGroup["users"], settings: GroupSettings): RoomGroup {
  const dictionary = dictionaryOf(group.context.extensions);
  if (!dictionary)
    throw new MlsError("invalid_room", "the GroupContext has no app_data_dictionary, so it carries no room");
  try {
    return {
      group,
      users,
      settings,
      room: loadRoom(dictionary, { ...settings.room, clients: clientsOf(users) }),
    };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new MlsError("invalid_room", `the group's dictionary is no valid room: ${error.message}`);
  }
}

/** Authenticates everyone in a group that MLS has validated, and loads its room. */
export function adoptGroup(group: Group, settings: GroupSettings): RoomGroup {
  const userOf = (holder: ExternalSender): Uint8Array =>
    identityOf({ group, settings }, holder, undefined).user;
  externalSendersOf(group.context.extensions).forEach(userOf);
  return withRoom(
    group,
    Array.from(group.tree.leaves, (node) => node && userOf(node)),
    settings,
  );
}
