import { toHex } from "../../tls/bytes.js";
import type { RatchetTree } from "./ratchet-tree.js";

const fingerprint = (key: Uint8Array): number => ((key[1] ?? 0) << 16) | ((key[2] ?? 0) << 8) | (key[3] ?? 0);

/** Whether one of the `suspects` is in `keys` twice. Only keys that look like a suspect are compared in full. */
function repeats(
  suspects: readonly Uint8Array[],
  keys: readonly (Uint8Array | undefined)[],
  essence = (key: Uint8Array): Uint8Array => key,
): boolean {
  const fingerprints = new Set(suspects.map(fingerprint));
  const alike = keys.filter(
    (key): key is Uint8Array => key !== undefined && fingerprints.has(fingerprint(key)),
  );
  return new Set(alike.map((key) => toHex(essence(key)))).size < alike.length;
}

function encryptionKeys(tree: RatchetTree): (Uint8Array | undefined)[] {
  return [...tree.leaves, ...tree.parents].map((node) => node?.encryption_key);
}

/** Whether one of the given nodes shares an encryption key or a signature key with any other. */
export function sharesKey(tree: RatchetTree, nodes: readonly number[]): boolean {
  if (nodes.length === 0) return false;
  const suspects = nodes.flatMap((index) => tree.node(index) ?? []);
  return (
    repeats(
      suspects.map((node) => node.encryption_key),
      encryptionKeys(tree),
    ) ||
    repeats(
      suspects.flatMap((node) => ("signature_key" in node ? [node.signature_key] : [])),
      tree.leaves.map((leaf) => leaf?.signature_key),
      (key) => tree.suite.scheme.essence(key),
    )
  );
}
