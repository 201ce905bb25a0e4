import { AppDataDictionary } from "../../components/dictionary.js";
import { MediaType } from "../../components/media-type.js";
import { InputError } from "../../tls/errors.js";
import { vector } from "../../tls/index.js";
import { suiteOf, unsignedPart, type Suite } from "../crypto/suite.js";
import { encryptionKeys } from "../crypto/ts-mls.js";
import { MlsError } from "../errors.js";
import { checkDistinct, checkedTime } from "../group/group.js";
import { leafTbs, nonDefaultTypes } from "../group/leaves.js";
import { APP_COMPONENTS, CONTENT_MEDIA_TYPES, KNOWN_COMPONENTS, SAFE_AAD } from "../room/components.js";
import {
  CredentialType,
  credentialTypeOf,
  type Credential,
  type ExternalSender,
} from "../wire/credential.js";
import { Codepoints, ExtensionType, MLS_10, type Extension } from "../wire/extension.js";
import { KeyPackage, type Capabilities, type LeafNode } from "../wire/leaf.js";
import { ProposalType } from "../wire/proposal.js";

/** A credential and its signature keys: a member's device, or an external sender such as a hub. */
export interface Signer {
  readonly cipherSuite: number;
  readonly credential: Credential;
  readonly publicKey: Uint8Array;
  /** PKCS #8, in DER. */
  readonly privateKey: Uint8Array;
}

/** A signer for one of the cipher suites 1 to 7. Without a `privateKey` (PKCS #8, in DER) it gets a fresh one. */
export function createSigner(cipherSuite: number, credential: Credential, privateKey?: Uint8Array): Signer {
  const { scheme } = suiteOf(cipherSuite);
  if (!privateKey) return { cipherSuite, credential, ...scheme.generate() };
  const publicKey = scheme.publicKeyOf(privateKey);
  if (!publicKey)
    throw new InputError(
      `cipher suite ${cipherSuite} needs an ${scheme.curve} private key, as PKCS #8 in DER`,
    );
  return { cipherSuite, credential, publicKey, privateKey: new Uint8Array(privateKey) };
}

/** Cipher suites that differ only in their encryption share signature keys. */
export function checkSigner(suite: Suite, signer: Signer): void {
  if (suiteOf(signer.cipherSuite).scheme !== suite.scheme)
    throw new MlsError(
      "unsupported",
      `cipher suite ${suite.id} needs an ${suite.scheme.curve} key, and the signer's is for suite ${signer.cipherSuite}`,
    );
}

export const publicPartOf = (signer: Signer): ExternalSender => ({
  signature_key: signer.publicKey,
  credential: signer.credential,
});

/** What a client's leaf advertises, beyond what this library supports. */
export interface LeafOptions {
  /** Milliseconds since 1970. */
  readonly now: number;
  /** How long the key package may be used. The default is 90 days. */
  readonly lifetimeSeconds?: number;
  readonly capabilities?: Partial<Capabilities>;
  /** IDs of further components, for `app_components`. */
  readonly components?: readonly number[];
  /** IDs of components that use Safe AAD. */
  readonly safeAad?: readonly number[];
  /** For `content_media_types`. */
  readonly mediaTypes?: readonly MediaType[];
  /** Further extensions of the leaf. Its capabilities will list them. */
  readonly extensions?: readonly Extension[];
}

/** A key package to publish, and the private keys that its Welcome will need. Use it once. */
export interface OwnKeyPackage {
  readonly keyPackage: KeyPackage;
  readonly initKey: Uint8Array;
  readonly encryptionKey: Uint8Array;
}

const DAY = 86_400;
const CLOCK_SKEW = 3600;
const union = (base: readonly number[], more: readonly number[] = []): number[] => [
  ...new Set([...base, ...more]),
];

function advertisement(signer: Signer, options: LeafOptions): Pick<LeafNode, "capabilities" | "extensions"> {
  const { capabilities: more = {}, extensions = [] } = options;
  const dictionary = AppDataDictionary.encode({
    component_data: [
      { component_id: APP_COMPONENTS, data: Codepoints.encode(union(KNOWN_COMPONENTS, options.components)) },
      { component_id: SAFE_AAD, data: Codepoints.encode(options.safeAad ?? []) },
      ...(options.mediaTypes
        ? [{ component_id: CONTENT_MEDIA_TYPES, data: vector(MediaType).encode(options.mediaTypes) }]
        : []),
    ],
  });
  return {
    capabilities: {
      versions: union([MLS_10], more.versions),
      cipher_suites: union([signer.cipherSuite], more.cipher_suites),
      extensions: union([ExtensionType.app_data_dictionary, ...nonDefaultTypes(extensions)], more.extensions),
      proposals: union([ProposalType.app_data_update, ProposalType.self_remove], more.proposals),
      credentials: union(
        [...Object.values(CredentialType), credentialTypeOf(signer.credential)],
        more.credentials,
      ),
    },
    extensions: [
      { extension_type: ExtensionType.app_data_dictionary, extension_data: dictionary },
      ...extensions,
    ],
  };
}

export function signLeaf(
  suite: Suite,
  node: LeafNode,
  signatureKey: Uint8Array,
  groupId: Uint8Array,
  leaf: number,
): LeafNode {
  return { ...node, signature: suite.sign(signatureKey, "LeafNodeTBS", leafTbs(node, groupId, leaf)) };
}

/** Makes a key package whose leaf advertises the dictionary, AppDataUpdate, SelfRemove and the room's components. */
export async function createKeyPackage(signer: Signer, options: LeafOptions): Promise<OwnKeyPackage> {
  const suite = suiteOf(signer.cipherSuite);
  const [init, encryption] = [await encryptionKeys(suite), await encryptionKeys(suite)];
  const seconds = Math.floor(checkedTime(options.now) / 1000);
  const { lifetimeSeconds = 90 * DAY } = options;
  if (!Number.isSafeInteger(lifetimeSeconds) || lifetimeSeconds < 0)
    throw new InputError("the lifetime must be whole seconds", ["lifetimeSeconds"]);
  const blank = new Uint8Array();
  const leaf: LeafNode = {
    encryption_key: encryption.publicKey,
    ...publicPartOf(signer),
    ...advertisement(signer, options),
    leaf_node_source: "key_package",
    lifetime: {
      not_before: BigInt(Math.max(0, seconds - CLOCK_SKEW)),
      not_after: BigInt(seconds + lifetimeSeconds),
    },
    signature: blank,
  };
  checkDistinct(leaf.extensions, "the leaf");
  const unsigned: KeyPackage = {
    version: MLS_10,
    cipher_suite: suite.id,
    init_key: init.publicKey,
    leaf_node: signLeaf(suite, leaf, signer.privateKey, blank, 0),
    extensions: [],
    signature: blank,
  };
  const signature = suite.sign(signer.privateKey, "KeyPackageTBS", unsignedPart(KeyPackage, unsigned));
  return {
    keyPackage: { ...unsigned, signature },
    initKey: init.privateKey,
    encryptionKey: encryption.privateKey,
  };
}

/** The leaf of a path if it has a `parentHash`, and else that of an Update. */
export function renewLeaf(
  suite: Suite,
  { signature_key, credential, capabilities, extensions }: LeafNode,
  fresh: {
    groupId: Uint8Array;
    leaf: number;
    encryptionKey: Uint8Array;
    signatureKey: Uint8Array;
    parentHash?: Uint8Array;
  },
): LeafNode {
  const kept = {
    encryption_key: fresh.encryptionKey,
    signature_key,
    credential,
    capabilities,
    extensions,
    signature: new Uint8Array(),
  };
  const node: LeafNode = fresh.parentHash
    ? { ...kept, leaf_node_source: "commit", parent_hash: fresh.parentHash }
    : { ...kept, leaf_node_source: "update" };
  return signLeaf(suite, node, fresh.signatureKey, fresh.groupId, fresh.leaf);
}
