// The three ways into a group.
import { randomBytes } from "node:crypto";
import { bytesOf, sameBytes } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import { suiteOf } from "../crypto/suite.js";
import { cryptoOf, deriveKeySchedule, theirContext } from "../crypto/ts-mls.js";
import { checkedBytes, MlsError } from "../errors.js";
import { externalPubOf, loadGroup } from "../group/group-info.js";
import { checkDistinct, type Group, type Proposed } from "../group/group.js";
import { checkCapabilities } from "../group/leaves.js";
import { dueProposals } from "../group/proposals.js";
import { admission } from "../room/admission.js";
import { emptyAad } from "../room/components.js";
import { actorOf } from "../room/judge.js";
import { receive } from "../room/receive.js";
import { checkRoomResult } from "../room/result.js";
import { adoptGroup, identityOf, limitsOf, type GroupSettings, type RoomGroup } from "../room/room-group.js";
import { RatchetTree } from "../tree/ratchet-tree.js";
import type { PendingProposal } from "../view.js";
import { ExternalSenders, type ExternalSender } from "../wire/credential.js";
import { ExtensionType, MLS_10, RequiredCapabilities, type Extension } from "../wire/extension.js";
import type { GroupContext, GroupInfo, Welcome } from "../wire/group-info.js";
import type { Sender } from "../wire/message.js";
import { ProposalType } from "../wire/proposal.js";
import { readGroupInfo, readTree, readWelcome } from "../wire/read.js";
import type { TreeNodes } from "../wire/tree.js";
import { createKeyPackage, type LeafOptions, type OwnKeyPackage, type Signer } from "./client.js";
import { makeCommit, type Membership } from "./commit.js";
import { proposalFor, type Intent } from "./intents.js";
import { enterEpoch, sendExternalInit, type PskStore } from "./secrets.js";
import { openWelcome } from "./welcome.js";

/** A member's settings are the group's, and its own pre-shared keys. */
export interface MemberSettings extends GroupSettings {
  readonly psks?: PskStore;
}

/** A new group. */
export interface NewGroup extends LeafOptions {
  readonly groupId: string | Uint8Array;
  /** The room, as an encoded `AppDataDictionary`. */
  readonly dictionary: Uint8Array;
  /** MIMI wants the hub among them. */
  readonly externalSenders: readonly ExternalSender[];
  readonly groupExtensions?: readonly Extension[];
}

const REQUIRED = RequiredCapabilities.encode({
  extension_types: [ExtensionType.app_data_dictionary],
  proposal_types: [ProposalType.app_data_update, ProposalType.self_remove],
  credential_types: [],
});

export async function foundGroup(
  signer: Signer,
  options: NewGroup,
  settings: MemberSettings,
): Promise<Membership> {
  const suite = suiteOf(signer.cipherSuite);
  const { keyPackage, encryptionKey } = await createKeyPackage(signer, options);
  const tree = RatchetTree.from(suite, [{ node_type: "leaf", leaf_node: keyPackage.leaf_node }]);
  const context: GroupContext = {
    version: MLS_10,
    cipher_suite: suite.id,
    group_id: new Uint8Array(checkedBytes("groupId", bytesOf(options.groupId))),
    epoch: 0n,
    tree_hash: tree.hash(),
    confirmed_transcript_hash: new Uint8Array(),
    extensions: [
      { extension_type: ExtensionType.required_capabilities, extension_data: REQUIRED },
      {
        extension_type: ExtensionType.external_senders,
        extension_data: ExternalSenders.encode(options.externalSenders),
      },
      {
        extension_type: ExtensionType.app_data_dictionary,
        extension_data: new Uint8Array(checkedBytes("dictionary", options.dictionary)),
      },
      ...(options.groupExtensions ?? []),
    ],
  };
  checkDistinct(context.extensions, "the GroupContext");
  checkCapabilities(tree, context.extensions, "all");
  const { kdf } = await cryptoOf(suite);
  const [keySchedule, encryptionSecret] = await deriveKeySchedule(
    randomBytes(kdf.size),
    new Uint8Array(kdf.size),
    theirContext(context),
    kdf,
  );
  const confirmationTag = suite.mac(keySchedule.confirmationKey, context.confirmed_transcript_hash);
  const group: Group = { suite, context, tree, confirmationTag, committer: 0, pending: [], ended: false };
  const state = adoptGroup(group, settings);
  identityOf(state, keyPackage.leaf_node, options.now);
  checkRoomResult(state, { tree, extensions: context.extensions, room: state.room }, [0]);
  const keys = [{ publicKey: keyPackage.leaf_node.encryption_key, privateKey: encryptionKey }];
  return {
    state,
    signer,
    psks: settings.psks,
    secrets: enterEpoch(group, 0, keys, { keySchedule, encryptionSecret }),
  };
}

/** A Welcome, and what opens it. */
export interface Invitation {
  readonly welcome: Welcome | Uint8Array;
  readonly keyPackage: OwnKeyPackage;
  /** Needed unless the Welcome's GroupInfo holds it. */
  readonly tree?: TreeNodes | Uint8Array | undefined;
}

export async function acceptInvitation(
  signer: Signer,
  invitation: Invitation,
  settings: MemberSettings,
): Promise<Membership> {
  if (!sameBytes(signer.publicKey, invitation.keyPackage.keyPackage.leaf_node.signature_key))
    throw new InputError("the key package is not this signer's");
  const { psks } = settings;
  const given = { tree: readTree(invitation.tree), psks, maxLeaves: limitsOf(settings).maxLeaves };
  const { group, secrets } = await openWelcome(readWelcome(invitation.welcome), invitation.keyPackage, given);
  return { state: adoptGroup(group, settings), secrets, signer, psks };
}

/** An external commit. */
export interface ExternalJoin extends LeafOptions {
  readonly groupInfo: GroupInfo | Uint8Array;
  /** Needed unless the GroupInfo holds it. */
  readonly tree?: TreeNodes | Uint8Array | undefined;
  /** The hub's. The commit takes the SelfRemoves among them. */
  readonly pending?: readonly Pick<PendingProposal, "message" | "receivedAt">[];
  /** By default an unlisted user lists itself, in the first role that the policy lets it take. */
  readonly proposals?: readonly Intent[];
  readonly joinCodeRole?: number;
  /** Whether the new GroupInfo holds the tree. */
  readonly withTree?: boolean;
}

function withSelfRemoves(start: RoomGroup, pending: ExternalJoin["pending"] = []): RoomGroup {
  return pending.reduce((state, { message, receivedAt }) => {
    if (message.wire_format !== "mls_public_message") return state;
    const { content } = message.public_message;
    const isSelfRemove =
      content.content_type === "proposal" && content.proposal.proposal_type === "self_remove";
    return isSelfRemove ? receive(state, message.public_message, { now: undefined, receivedAt }).next : state;
  }, start);
}

export async function commitExternally(
  signer: Signer,
  options: ExternalJoin,
  settings: MemberSettings,
): ReturnType<typeof makeCommit> {
  const info = readGroupInfo(options.groupInfo);
  const loaded = loadGroup(info, readTree(options.tree), limitsOf(settings).maxLeaves);
  const state = withSelfRemoves(adoptGroup(loaded, settings), options.pending);
  const { group } = state;
  if (signer.cipherSuite !== group.suite.id)
    throw new MlsError(
      "unsupported",
      `the group has cipher suite ${group.suite.id}, and the signer ${signer.cipherSuite}`,
    );
  const externalPub = externalPubOf(info);
  if (!externalPub)
    throw new MlsError("invalid_group_info", "the GroupInfo has no external_pub, so nobody can join by it");
  const { kemOutput, initSecret } = await sendExternalInit(group.suite, externalPub);
  const leafNode = (await createKeyPackage(signer, options)).keyPackage.leaf_node;
  const sender: Sender = { sender_type: "new_member_commit" };
  const { now, joinCodeRole } = options;
  const intents =
    options.proposals ??
    admission(state.room, { ...actorOf(state, sender, leafNode, now), joinCodeRole }, false);
  const byValue = intents.map((intent) => ({ sender, proposal: proposalFor(group, intent) }));
  const proposals: Proposed[] = [
    { sender, proposal: { proposal_type: "external_init", kem_output: kemOutput } },
    ...dueProposals(group, sender, byValue),
    ...byValue,
  ];
  const author = {
    sender,
    signatureKey: signer.privateKey,
    authenticatedData: emptyAad(group.context.extensions),
  };
  const withTree = options.withTree ?? false;
  return makeCommit(state, {
    author,
    proposals,
    initSecret,
    leafNode,
    signer,
    psks: settings.psks,
    forcePath: true,
    withTree,
    now,
    joinCodeRole,
  });
}
