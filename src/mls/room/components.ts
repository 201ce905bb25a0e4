// The components with which the MLS extensions negotiate the others.
import { AppDataDictionary } from "../../components/dictionary.js";
import { standardComponents } from "../../policy/components/standard.js";
import { sameBytes } from "../../tls/bytes.js";
import { opaque, struct, uint16 } from "../../tls/index.js";
import { MlsError, parse, parseInPlace } from "../errors.js";
import { firstMissing } from "../group/leaves.js";
import type { RatchetTree } from "../tree/ratchet-tree.js";
import { Codepoints, type Extension } from "../wire/extension.js";
import { list } from "../wire/list.js";
import { ProposalType } from "../wire/proposal.js";
import { dictionaryOf } from "./room-group.js";

export const APP_COMPONENTS = 0x0001;
export const SAFE_AAD = 0x0002;
export const CONTENT_MEDIA_TYPES = 0x0003;

export const KNOWN_COMPONENTS: readonly number[] = [
  APP_COMPONENTS,
  SAFE_AAD,
  ...Object.values(standardComponents).flatMap(({ participantListId, definitions }) => [
    participantListId,
    ...definitions.map(({ id }) => id),
  ]),
];

export function componentsIn(extensions: readonly Extension[]): AppDataDictionary["component_data"] {
  const dictionary = dictionaryOf(extensions);
  return dictionary ? parseInPlace(AppDataDictionary, dictionary).component_data : [];
}

export function componentIn(extensions: readonly Extension[], id: number): Uint8Array | undefined {
  return componentsIn(extensions).find((entry) => entry.component_id === id)?.data;
}

/** In a leaf, what it supports. In a GroupContext, what is required. */
export function componentList(extensions: readonly Extension[], id: number): readonly number[] {
  const data = componentIn(extensions, id);
  return data ? parse(Codepoints, data) : [];
}

/** Whether two epochs ask the same components of their leaves. */
export function sameRequirements(before: readonly Extension[], after: readonly Extension[]): boolean {
  const none = new Uint8Array();
  return [APP_COMPONENTS, SAFE_AAD].every((id) =>
    sameBytes(componentIn(before, id) ?? none, componentIn(after, id) ?? none),
  );
}

/** One leaf without AppDataUpdate would freeze the policy, so a room needs it even where the group does not. */
export function checkRoomSupport(
  tree: RatchetTree,
  extensions: readonly Extension[],
  leaves: Iterable<number>,
): void {
  const required = [APP_COMPONENTS, SAFE_AAD].map((id) => ({
    id,
    needed: new Set(componentList(extensions, id)),
  }));
  for (const leaf of leaves) {
    const node = tree.leaves[leaf];
    if (!node) continue;
    if (!node.capabilities.proposals.includes(ProposalType.app_data_update))
      throw new MlsError("invalid_leaf", `leaf ${leaf} does not support AppDataUpdate`);
    for (const { id, needed } of required) {
      const missing = needed.size > 0 ? firstMissing(needed, componentList(node.extensions, id)) : undefined;
      if (missing !== undefined)
        throw new MlsError(
          "invalid_leaf",
          `leaf ${leaf} does not support component ${missing}, which the group requires`,
        );
    }
  }
}

const SafeAad = struct("SafeAAD", {
  aad_items: list(struct("SafeAADItem", { component_id: uint16, aad_item_data: opaque })),
});

export function emptyAad(extensions: readonly Extension[]): Uint8Array {
  return componentIn(extensions, SAFE_AAD) ? SafeAad.encode({ aad_items: [] }) : new Uint8Array();
}

/** The components that have an item in a message's SafeAAD, where the group uses that. */
export function aadComponents(extensions: readonly Extension[], authenticatedData: Uint8Array): number[] {
  if (!componentIn(extensions, SAFE_AAD)) return [];
  const ids = parse(SafeAad, authenticatedData).aad_items.map((item) => item.component_id);
  if (ids.some((id, at) => id <= (ids[at - 1] ?? -1)))
    throw new MlsError("malformed", "the items of the SafeAAD are not in increasing order");
  return ids;
}
