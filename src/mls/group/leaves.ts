// RFC 9420, sections 7.3 and 10.1. Credentials are the room's concern.
import { sameBytes } from "../../tls/bytes.js";
import { opaque, uint32 } from "../../tls/index.js";
import { unsignedPart, type Suite } from "../crypto/suite.js";
import { MlsError, parse } from "../errors.js";
import type { RatchetTree } from "../tree/ratchet-tree.js";
import { sharesKey } from "../tree/unique-keys.js";
import { credentialTypeOf } from "../wire/credential.js";
import {
  extensionData,
  ExtensionType,
  isDefaultExtension,
  MLS_10,
  RequiredCapabilities,
  wireFormatsIn,
  type Extension,
} from "../wire/extension.js";
import { KeyPackage, LeafNode } from "../wire/leaf.js";
import { WireFormat } from "../wire/message.js";
import { isDefaultProposal } from "../wire/proposal.js";
import { checkDistinct, type Moment } from "./group.js";

/** `LeafNodeTBS`. A leaf from a key package is not yet bound to a place. */
export function leafTbs(node: LeafNode, groupId: Uint8Array, leaf: number): Uint8Array {
  const unsigned = unsignedPart(LeafNode, node);
  if (node.leaf_node_source === "key_package") return unsigned;
  return Buffer.concat([unsigned, opaque.encode(groupId), uint32.encode(leaf)]);
}

export function firstMissing(needed: Iterable<number>, supported: readonly number[]): number | undefined {
  const held = new Set(supported);
  for (const value of needed) if (!held.has(value)) return value;
  return undefined;
}

export const nonDefaultTypes = (extensions: readonly Extension[]): number[] =>
  extensions.map((extension) => extension.extension_type).filter((type) => !isDefaultExtension(type));

/** What can be said of a leaf without looking at the others. */
export function checkLeaf(suite: Suite, node: LeafNode, groupId: Uint8Array, leaf: number): void {
  const name =
    node.leaf_node_source === "key_package" && groupId.length === 0 ? "a key package's leaf" : `leaf ${leaf}`;
  if (!suite.verifies(node.signature_key, "LeafNodeTBS", leafTbs(node, groupId, leaf), node.signature))
    throw new MlsError("bad_signature", `the signature of ${name} does not verify`);
  if (!suite.isEncryptionKey(node.encryption_key))
    throw new MlsError("invalid_leaf", `${name} has an unusable encryption key`);
  const { versions, cipher_suites: suites } = node.capabilities;
  if (!versions.includes(MLS_10) || !suites.includes(suite.id))
    throw new MlsError(
      "invalid_leaf",
      `the capabilities of ${name} do not list the group's version and cipher suite`,
    );
  checkDistinct(node.extensions, name);
  const unlisted = firstMissing(nonDefaultTypes(node.extensions), node.capabilities.extensions);
  if (unlisted !== undefined)
    throw new MlsError(
      "invalid_leaf",
      `${name} has extension ${unlisted}, which its capabilities do not list`,
    );
}

/** The new leaf of an Update or a path. */
export function checkReplacement(
  suite: Suite,
  node: LeafNode,
  source: "update" | "commit",
  place: { groupId: Uint8Array; leaf: number; replaces: LeafNode | undefined },
): void {
  if (node.leaf_node_source !== source)
    throw new MlsError("invalid_leaf", `the new leaf's source is ${node.leaf_node_source}, not ${source}`);
  if (place.replaces && sameBytes(place.replaces.encryption_key, node.encryption_key))
    throw new MlsError("invalid_leaf", "the new leaf keeps the old one's encryption key");
  checkLeaf(suite, node, place.groupId, place.leaf);
}

/** A lifetime may end later than any `Date`. */
function shownTime(seconds: bigint | number): string {
  const date = new Date(Number(seconds) * 1000);
  return Number.isNaN(date.getTime()) ? `${seconds} (Unix time)` : date.toISOString().replace(".000", "");
}

export function checkKeyPackage(suite: Suite, keyPackage: KeyPackage, now: Moment): void {
  const { leaf_node: node, init_key: initKey, signature } = keyPackage;
  if (keyPackage.version !== MLS_10 || keyPackage.cipher_suite !== suite.id)
    throw new MlsError("invalid_leaf", "a key package has another version or cipher suite than the group");
  if (node.leaf_node_source !== "key_package")
    throw new MlsError("invalid_leaf", `a key package holds a leaf whose source is ${node.leaf_node_source}`);
  if (!suite.verifies(node.signature_key, "KeyPackageTBS", unsignedPart(KeyPackage, keyPackage), signature))
    throw new MlsError("bad_signature", "the signature of a key package does not verify");
  if (!suite.isEncryptionKey(initKey) || sameBytes(initKey, node.encryption_key))
    throw new MlsError("invalid_leaf", "a key package's init key is unusable, or is also its leaf's key");
  checkDistinct(keyPackage.extensions, "a key package");
  checkLeaf(suite, node, new Uint8Array(), 0);
  if (now === undefined) return;
  const seconds = Math.floor(now / 1000);
  const { not_before: from, not_after: to } = node.lifetime;
  if (seconds < from || seconds > to)
    throw new MlsError(
      "expired",
      `a key package is valid from ${shownTime(from)} to ${shownTime(to)}, and it is ${shownTime(seconds)}`,
    );
}

/** Section 7.2 leaves the longest lifetime to the application. */
export function checkLifetimeLength(node: LeafNode, mostSeconds = Infinity): void {
  if (node.leaf_node_source !== "key_package") return;
  const seconds = node.lifetime.not_after - node.lifetime.not_before;
  if (seconds > mostSeconds)
    throw new MlsError(
      "limit_exceeded",
      `a key package lasts ${seconds} seconds, which is more than ${mostSeconds}`,
    );
}

/**
 * The leaves must support the group's extensions, what it requires, and each other's credentials. Only
 * those in `entered` can have stopped doing so, unless it is "all".
 */
export function checkCapabilities(
  tree: RatchetTree,
  extensions: readonly Extension[],
  entered: readonly number[] | "all",
): void {
  if (entered.length === 0) return;
  const data = extensionData(extensions, ExtensionType.required_capabilities);
  const required = data && parse(RequiredCapabilities, data);
  const inUse = new Set<number>();
  for (const node of tree.leaves) if (node) inUse.add(credentialTypeOf(node.credential));
  const formats = new Set(wireFormatsIn(extensions, ExtensionType.required_wire_formats));
  for (const format of Object.values(WireFormat)) formats.delete(format);
  const needs = [
    [
      "extensions",
      new Set([
        ...nonDefaultTypes(extensions),
        ...(required?.extension_types ?? []).filter((type) => !isDefaultExtension(type)),
      ]),
    ],
    ["proposals", new Set(required?.proposal_types.filter((type) => !isDefaultProposal(type)))],
    ["credentials", new Set([...inUse, ...(required?.credential_types ?? [])])],
    ["wire_formats", formats],
  ] as const;
  for (const leaf of entered === "all" || inUse.size > 1 ? tree.leaves.keys() : entered) {
    const node = tree.leaves[leaf];
    if (!node) continue;
    for (const [kind, needed] of needs) {
      if (needed.size === 0) continue;
      const supported =
        kind === "wire_formats"
          ? wireFormatsIn(node.extensions, ExtensionType.supported_wire_formats)
          : node.capabilities[kind];
      const missing = firstMissing(needed, supported);
      if (missing !== undefined)
        throw new MlsError(
          "invalid_leaf",
          `the group needs ${missing} among the ${kind} that leaf ${leaf} supports`,
        );
    }
  }
}

export function checkUniqueKeys(tree: RatchetTree, nodes: readonly number[]): void {
  if (sharesKey(tree, nodes))
    throw new MlsError(
      "invalid_leaf",
      "two nodes of the tree would share an encryption key or a signature key",
    );
}
