import { formatComponentId } from "../../components/dictionary.js";
import { ParticipantListData } from "../../components/participants.js";
import { structs, type ProfileName } from "../../components/structs.js";
import type { Codec } from "../../tls/codec.js";
import { atPath, InputError } from "../../tls/errors.js";
import { JsonFields, parseList, parseName, parseText } from "../../tls/json.js";
import { quote, unknownName } from "../../tls/names.js";
import { uint16 } from "../../tls/scalars.js";
import type { ComponentDefinition } from "../component.js";
import { standardComponents } from "../components/standard.js";
import { limitsFrom, type Limits } from "../limits.js";
import { profiles, type Profile } from "../profile.js";

export const PARTICIPANT_LIST = "participant_list";

/** An embedder's settings. A room passes them on to every room that follows from it. */
export interface PolicyOptions {
  /** The embedder's own components. */
  readonly components?: readonly ComponentDefinition[];
  /** IDs for `app-components-00`, whose draft assigns none, in place of our private-use ones. */
  readonly componentIds?: Readonly<
    Partial<Record<"participant_list" | "room_metadata" | "roles_list" | "preauth_list", number>>
  >;
  readonly limits?: Partial<Limits>;
}

/** How a component appears on the wire and in files. */
export interface Layout {
  readonly id: number;
  readonly name: string;
  readonly data: Codec<unknown>;
  readonly update: Codec<unknown>;
}

const label = ({ name, id }: Pick<Layout, "name" | "id">): string =>
  `${quote(name)} (${formatComponentId(id)})`;

type ChosenIds = PolicyOptions["componentIds"];

/** Gives a standard component's ID: the embedder's choice, where the profile leaves one, or else the `usual`. */
function idsIn(profile: ProfileName, componentIds: ChosenIds = {}): (name: string, usual: number) => number {
  const names = [PARTICIPANT_LIST, ...standardComponents[profile].definitions.map(({ name }) => name)];
  const chosen = atPath(
    ["componentIds"],
    () => new JsonFields(profile === "room-policy" ? {} : componentIds, names),
  );
  return (name, usual) => atPath(["componentIds"], () => chosen.optional(name, uint16.fromJson)) ?? usual;
}

/** The ID by which a dictionary shows that it follows a profile. */
export function rolesListId(profile: ProfileName, componentIds: ChosenIds): number {
  return idsIn(profile, componentIds)("roles_list", standardComponents[profile].rolesListId);
}

/** The components that a room knows: its profile's and the embedder's. */
export class Registry {
  readonly profile: Profile;
  readonly limits: Limits;
  readonly participantListId: number;
  /** The definitions that have a `validate`. */
  readonly validated: ComponentDefinition[] = [];
  private readonly definitions = new Map<number, ComponentDefinition>();
  private readonly layoutsById = new Map<number, Layout>();
  private readonly layoutsByName = new Map<string, Layout>();

  constructor(profile: ProfileName, { components = [], componentIds, limits }: PolicyOptions = {}) {
    const { participantListId, definitions } = standardComponents[profile];
    const idOf = idsIn(profile, componentIds);
    this.profile = profiles[profile];
    this.limits = atPath(["limits"], () => limitsFrom(limits));
    this.participantListId = idOf(PARTICIPANT_LIST, participantListId);
    const update = structs[profile].ParticipantListUpdate;
    this.addLayout({ id: this.participantListId, name: PARTICIPANT_LIST, data: ParticipantListData, update });
    for (const definition of definitions)
      this.define({ ...definition, id: idOf(definition.name, definition.id) });
    components.forEach((definition, at) => atPath(["components", at], () => this.define(definition)));
    components.forEach(({ dependsOn = [] }, at) =>
      atPath(["components", at, "dependsOn"], () => this.checkNames(dependsOn)),
    );
    this.keepProfileEvident(components, componentIds);
  }

  /** A name of the other profile's will do, so that one definition can serve both. */
  private checkNames(names: readonly string[]): void {
    const standard = Object.values(standardComponents).flatMap(({ definitions }) => definitions);
    parseList(parseName("component", [...this.names, ...standard.map(({ name }) => name)]))(names);
  }

  /** A room with a component at the other profile's `roles_list` ID could never be loaded again. */
  private keepProfileEvident(own: readonly ComponentDefinition[], componentIds: ChosenIds): void {
    const isEarly = this.profile.name === "app-components-00";
    const other = isEarly ? "room-policy" : "app-components-00";
    const id = rolesListId(other, componentIds);
    // An embedder that serves only the older profile may give it any of the newer one's other IDs.
    const placed = isEarly ? [...this.layoutsById.values()] : own;
    const taken = placed.find((component) => component.id === id && component.name !== "roles_list");
    if (taken) throw new InputError(`the component ${label(taken)} clashes with the roles_list of ${other}`);
  }

  private define(definition: ComponentDefinition): void {
    const { id, name, data, update = data } = definition;
    if (typeof data?.read !== "function" || typeof update?.read !== "function")
      throw new InputError("`data` and `update` must be codecs");
    if (typeof definition.requires !== "function")
      throw new InputError("`requires` must say who may change it");
    if ((definition.update === undefined) !== (definition.apply === undefined))
      throw new InputError("`update` and `apply` go together");
    this.addLayout({
      id: atPath(["id"], () => uint16.fromJson(id)),
      name: atPath(["name"], () => parseText(name)),
      data,
      update,
    });
    this.definitions.set(id, definition);
    if (definition.validate) this.validated.push(definition);
  }

  private addLayout(layout: Layout): void {
    const taken = this.layoutsById.get(layout.id) ?? this.layoutsByName.get(layout.name);
    if (taken) throw new InputError(`the component ${label(layout)} clashes with ${label(taken)}`);
    this.layoutsById.set(layout.id, layout);
    this.layoutsByName.set(layout.name, layout);
  }

  /** Whether any `validate` must run when only participants or clients change. */
  get watchesParticipants(): boolean {
    return this.validated.some(({ dependsOn }) => dependsOn?.includes(PARTICIPANT_LIST));
  }

  get names(): string[] {
    return [...this.layoutsByName.keys()];
  }

  definition(id: number): ComponentDefinition | undefined {
    return this.definitions.get(id);
  }

  layout(id: number): Layout | undefined {
    return this.layoutsById.get(id);
  }

  idOf(name: string): number | undefined {
    return this.layoutsByName.get(name)?.id;
  }

  named(name: string): Layout {
    const layout = this.layoutsByName.get(name);
    if (layout === undefined)
      throw new InputError(unknownName(`${this.profile.name} component`, name, this.names));
    return layout;
  }
}
