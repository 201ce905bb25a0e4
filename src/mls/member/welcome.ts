// RFC 9420, section 12.4.3.
import { sameBytes } from "../../tls/bytes.js";
import { sameTag, suiteOf, unsignedPart } from "../crypto/suite.js";
import {
  cryptoOf,
  decrypting,
  deriveKeySchedule,
  encryptionKeys,
  extractWelcomeSecret,
  open,
  sealer,
  theirContext,
  welcomeKey,
  welcomeNonce,
  type CiphersuiteImpl,
} from "../crypto/ts-mls.js";
import { MlsError, parse } from "../errors.js";
import { proposalsOfType, type Staged } from "../group/commit.js";
import { loadGroup } from "../group/group-info.js";
import type { Group } from "../group/group.js";
import { covers } from "../tree/math.js";
import { ExtensionType, ExternalPub } from "../wire/extension.js";
import { GroupInfo, GroupSecrets, type Welcome } from "../wire/group-info.js";
import { KeyPackage, LeafNode } from "../wire/leaf.js";
import { TreeNodes } from "../wire/tree.js";
import type { OwnKeyPackage } from "./client.js";
import type { EpochSecrets } from "./handshake.js";
import { enterEpoch, pskSecret, type PskStore, type Secrets } from "./secrets.js";
import { followPath, type PathSecrets } from "./tree-kem.js";

export async function signGroupInfo(
  group: Group,
  secrets: Secrets,
  signatureKey: Uint8Array,
  withTree: boolean,
): Promise<GroupInfo> {
  const { publicKey } = await encryptionKeys(group.suite, secrets.schedule.externalSecret);
  const info: GroupInfo = {
    group_context: group.context,
    extensions: [
      {
        extension_type: ExtensionType.external_pub,
        extension_data: ExternalPub.encode({ external_pub: publicKey }),
      },
      ...(withTree
        ? [
            {
              extension_type: ExtensionType.ratchet_tree,
              extension_data: TreeNodes.encode(group.tree.toNodes()),
            },
          ]
        : []),
    ],
    confirmation_tag: group.confirmationTag,
    signer: secrets.leaf,
    signature: new Uint8Array(),
  };
  return {
    ...info,
    signature: group.suite.sign(signatureKey, "GroupInfoTBS", unsignedPart(GroupInfo, info)),
  };
}

function groupInfoKey(welcomeSecret: Uint8Array, crypto: CiphersuiteImpl): Promise<[Uint8Array, Uint8Array]> {
  return Promise.all([welcomeKey(welcomeSecret, crypto), welcomeNonce(welcomeSecret, crypto)]);
}

export async function createWelcome(
  info: GroupInfo,
  staged: Staged,
  epoch: EpochSecrets,
  path: PathSecrets | undefined,
): Promise<Welcome> {
  const { suite } = staged.tree;
  const crypto = await cryptoOf(suite);
  const encrypted = await crypto.hpke.encryptAead(
    ...(await groupInfoKey(epoch.welcomeSecret, crypto)),
    undefined,
    GroupInfo.encode(info),
  );
  const psks = proposalsOfType(staged.proposals, "psk").map((proposal) => proposal.psk);
  const seal = await sealer(suite, "Welcome", encrypted);
  const secrets = [];
  for (const [at, { key_package: keyPackage }] of proposalsOfType(staged.proposals, "add").entries()) {
    const meeting = path?.nodes.find(({ index }) => covers(index, staged.added[at] ?? -1));
    const plaintext = GroupSecrets.encode({
      joiner_secret: epoch.joinerSecret,
      path_secret: meeting?.secret ?? null,
      psks,
    });
    secrets.push({
      new_member: suite.reference("KeyPackage", KeyPackage.encode(keyPackage)),
      encrypted_group_secrets: await seal(keyPackage.init_key, plaintext),
    });
  }
  return { cipher_suite: suite.id, secrets, encrypted_group_info: encrypted };
}

export async function openWelcome(
  welcome: Welcome,
  own: OwnKeyPackage,
  given: { tree: TreeNodes | undefined; psks: PskStore | undefined; maxLeaves: number },
): Promise<{ group: Group; secrets: Secrets }> {
  const { keyPackage } = own;
  const suite = suiteOf(keyPackage.cipher_suite);
  const crypto = await cryptoOf(suite);
  const reference = suite.reference("KeyPackage", KeyPackage.encode(keyPackage));
  const entry = welcome.secrets.find((candidate) => sameBytes(candidate.new_member, reference));
  if (!entry || welcome.cipher_suite !== suite.id)
    throw new MlsError("undecryptable", "the Welcome is not for this key package");
  const shared = parse(
    GroupSecrets,
    await open(suite, own.initKey, "Welcome", welcome.encrypted_group_info, entry.encrypted_group_secrets),
  );
  if (shared.psks.some((id) => id.psktype === "resumption" && id.usage !== "application"))
    throw new MlsError("unsupported", "the Welcome continues or branches another group");
  const psk = await pskSecret(suite, shared.psks, given.psks);
  const plaintext = await decrypting("the Welcome's GroupInfo", async () => {
    const key = await groupInfoKey(await extractWelcomeSecret(shared.joiner_secret, psk, crypto.kdf), crypto);
    return crypto.hpke.decryptAead(...key, undefined, welcome.encrypted_group_info);
  });
  const group = loadGroup(parse(GroupInfo, plaintext), given.tree, given.maxLeaves);

  const ownLeaf = keyPackage.leaf_node;
  const leaf = group.tree.leaves.findIndex(
    (node) =>
      node &&
      sameBytes(node.signature, ownLeaf.signature) &&
      sameBytes(LeafNode.encode(node), LeafNode.encode(ownLeaf)),
  );
  if (leaf < 0 || group.suite !== suite)
    throw new MlsError("invalid_tree", "the tree does not hold this key package's leaf");
  const path =
    shared.path_secret && (await followPath(group.tree, group.committer, leaf, shared.path_secret));
  const derived = new Set(path?.nodes.map(({ index }) => index));
  const isOwed = (index: number): boolean =>
    group.tree.parents[index >> 1]?.unmerged_leaves.includes(leaf) === false;
  if (group.tree.directPath(leaf).some((index) => isOwed(index) && !derived.has(index)))
    throw new MlsError("invalid_path", "the Welcome lacks a path secret that later commits will need");
  const [keySchedule, encryptionSecret] = await deriveKeySchedule(
    shared.joiner_secret,
    psk,
    theirContext(group.context),
    crypto.kdf,
  );
  if (
    !sameTag(
      suite.mac(keySchedule.confirmationKey, group.context.confirmed_transcript_hash),
      group.confirmationTag,
    )
  )
    throw new MlsError("bad_tag", "the confirmation tag in the Welcome does not verify");
  const keys = [{ publicKey: ownLeaf.encryption_key, privateKey: own.encryptionKey }, ...(path?.nodes ?? [])];
  return { group, secrets: enterEpoch(group, leaf, keys, { keySchedule, encryptionSecret }) };
}
