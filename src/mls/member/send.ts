// A member's own proposals and commits.
import { encryptionKeys, type KeyPair } from "../crypto/ts-mls.js";
import { checkedBytes, MlsError } from "../errors.js";
import { signedContent } from "../group/framing.js";
import { checkedTime } from "../group/group.js";
import { dueProposals, pendingByReference } from "../group/proposals.js";
import { emptyAad } from "../room/components.js";
import { receive } from "../room/receive.js";
import type { LeafNode } from "../wire/leaf.js";
import { MlsMessage, wrapPublic } from "../wire/message.js";
import type { Proposal } from "../wire/proposal.js";
import { checkSigner, publicPartOf, renewLeaf, type Signer } from "./client.js";
import { makeCommit, type Membership } from "./commit.js";
import { signContent, withMembershipTag, type Author } from "./handshake.js";
import { proposalFor, type Intent } from "./intents.js";

/** How to send a message. */
export interface Sending {
  /** Milliseconds since 1970. */
  readonly now: number;
  /** By default empty, or an empty `SafeAAD` where the group uses that. */
  readonly authenticatedData?: Uint8Array;
}

/** How to commit. */
export interface CommitOptions extends Sending {
  /** The pending proposals to include. By default all that MLS lets this member include. */
  readonly references?: readonly Uint8Array[];
  /** Renews this member's keys, even if the proposals do not call for it. */
  readonly path?: boolean;
  /** A new credential or signature key, for the same user. */
  readonly signer?: Signer;
  /** Whether the GroupInfo, and the Welcome, hold the tree. MIMI sends it beside them. */
  readonly withTree?: boolean;
}

/** Also the two proposals about a member's own leaf, which only another member can commit. */
export type MemberIntent = Intent | { readonly type: "update" } | { readonly type: "self_remove" };

export function authorOf({ state, secrets, signer }: Membership, options: Omit<Sending, "now">): Author {
  return {
    sender: { sender_type: "member", leaf_index: secrets.leaf },
    signatureKey: signer.privateKey,
    authenticatedData: checkedBytes(
      "authenticatedData",
      options.authenticatedData ?? emptyAad(state.group.context.extensions),
    ),
    secrets,
  };
}

function ownLeaf({ state, secrets }: Membership): LeafNode {
  const node = state.group.tree.leaves[secrets.leaf];
  if (!node) throw new MlsError("unknown_sender", "this member's leaf is blank");
  return node;
}

/** An Update comes with the key that its leaf will need. */
async function ownProposal(own: Membership, intent: MemberIntent): Promise<[Proposal, ...KeyPair[]]> {
  const { group } = own.state;
  if (intent.type === "self_remove") return [{ proposal_type: intent.type }];
  if (intent.type !== "update") return [proposalFor(group, intent)];
  const keys = await encryptionKeys(group.suite);
  const fresh = {
    groupId: group.context.group_id,
    leaf: own.secrets.leaf,
    encryptionKey: keys.publicKey,
    signatureKey: own.signer.privateKey,
  };
  return [{ proposal_type: intent.type, leaf_node: renewLeaf(group.suite, ownLeaf(own), fresh) }, keys];
}

export async function sendProposal(
  own: Membership,
  intent: MemberIntent,
  options: Sending,
): Promise<{ next: Membership; message: Uint8Array; reference: Uint8Array }> {
  const { state, secrets } = own;
  const { group } = state;
  const [proposal, ...keys] = await ownProposal(own, intent);
  const author = authorOf(own, options);
  const message = withMembershipTag(
    group,
    author,
    signContent(group, author, { content_type: "proposal", proposal }),
  );
  const { next } = receive(state, message, { now: options.now, receivedAt: checkedTime(options.now) });
  return {
    next: { ...own, state: next, secrets: { ...secrets, nodeKeys: [...secrets.nodeKeys, ...keys] } },
    message: MlsMessage.encode(wrapPublic(message)),
    reference: group.suite.reference("Proposal", signedContent(message)),
  };
}

export function sendCommit(
  own: Membership,
  intents: readonly Intent[],
  options: CommitOptions,
): ReturnType<typeof makeCommit> {
  const { group } = own.state;
  const author = authorOf(own, options);
  const signer = options.signer ?? own.signer;
  checkSigner(group.suite, signer);
  const byValue = intents.map((intent) => ({ sender: author.sender, proposal: proposalFor(group, intent) }));
  const byReference =
    options.references?.map(pendingByReference(group)) ?? dueProposals(group, author.sender, byValue);
  return makeCommit(own.state, {
    author,
    proposals: [...byReference, ...byValue],
    initSecret: own.secrets.schedule.initSecret,
    leafNode: { ...ownLeaf(own), ...publicPartOf(signer) },
    signer,
    psks: own.psks,
    forcePath: options.path === true || options.signer !== undefined,
    withTree: options.withTree ?? false,
    now: options.now,
  });
}
