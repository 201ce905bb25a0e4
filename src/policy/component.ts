import type { Capability } from "../components/capabilities.js";
import type { Role } from "../components/roles.js";
import type { Codec } from "../tls/codec.js";
import type { Meter } from "../tls/reader.js";
import type { Limits } from "./limits.js";
import type { Room } from "./room/room.js";
import type { User } from "./user.js";
import type { Reason } from "./violation.js";

/** A proposal for a component, as its definition sees it. */
export interface ComponentRequest<Data, Edit> {
  /** The room at the start of the epoch. */
  readonly room: Room;
  readonly actor: User;
  /** The role that the actor acts in, if it has one. */
  readonly role: Role | undefined;
  /** The component at the start of the epoch, if the room has it. */
  readonly current: Data | undefined;
  /** The decoded `update`, or `undefined` if the proposal removes the component. */
  readonly update: Edit | undefined;
}

/** Something that a proposal's sender must meet. */
export type Requirement =
  | Capability
  /** One of several capabilities, and perhaps what it is needed `to` do: "change the room's name". */
  | { readonly anyOf: readonly Capability[]; readonly to?: string; readonly field?: string }
  /** Every one of some powers. */
  | { readonly powers: readonly Capability[] }
  /** A refusal with its explanation, as `missing_capability` unless `reason` says otherwise. */
  | { readonly deny: string; readonly reason?: Reason; readonly field?: string };

/** A fault that the update at `position` has whoever sends it. */
export interface UpdateFault {
  readonly position: number;
  readonly reason: "malformed" | "invalid_index" | "conflicting_proposals";
  readonly problem: string;
}

interface ComponentRules<Data, Edit> {
  readonly id: number;
  /** Its key in a room file. */
  readonly name: string;
  readonly data: Codec<Data>;
  /** If true, no update may remove it. */
  readonly required?: boolean;
  /** Looks at all of one commit's updates to the component, before any sender is judged. */
  check?(updates: readonly Edit[], current: Data | undefined): Iterable<UpdateFault>;
  /** What the sender of an update or a removal must meet. An empty list lets anyone. */
  requires(request: ComponentRequest<Data, Edit>): readonly Requirement[];
  /** What is wrong with `data` as part of `room`. `before` is the room at the start of the epoch, unless `room` is being loaded. */
  validate?(data: Data, room: Room, before: Room | undefined): Iterable<string>;
  /** The components that `validate` reads, so that it runs again when one changes. `roles_list` always counts. */
  readonly dependsOn?: readonly string[];
  /** @internal Holds it to a limit of its own as it is decoded. */
  meter?(limits: Limits): Meter;
}

/**
 * How a component is encoded, changed and guarded. Without `update` and `apply`, an update replaces the
 * component. The functions must be pure; if one throws, the update is denied.
 */
export type ComponentDefinition<Data = unknown, Edit = Data> = ComponentRules<Data, Edit> &
  (
    | { readonly update?: undefined; readonly apply?: undefined }
    | {
        readonly update: Codec<Edit>;
        /** The component after all of one commit's updates, in order. It must not change `current`. */
        apply(current: Data | undefined, updates: readonly Edit[]): Data;
      }
  );

/** Gives `definition` back, with its types inferred from its codecs. */
export function defineComponent<Data, Edit = Data>(
  definition: ComponentDefinition<Data, Edit>,
): ComponentDefinition<Data, Edit> {
  return definition;
}
