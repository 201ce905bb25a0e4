// The steps of a handshake that need secrets: RFC 9420, sections 6.2, 12.4.1 and 12.4.2.
import { opaque } from "../../tls/index.js";
import { sameTag } from "../crypto/suite.js";
import { cryptoOf, initializeEpoch, theirContext } from "../crypto/ts-mls.js";
import { MlsError } from "../errors.js";
import { proposalsOfType, provisionalContext, type CheckedCommit, type Staged } from "../group/commit.js";
import { contentTbs, nextTranscriptHash } from "../group/framing.js";
import type { Group } from "../group/group.js";
import type { GroupContext } from "../wire/group-info.js";
import type { FramedContent, PublicMessage, Sender } from "../wire/message.js";
import type { Commit, Proposal } from "../wire/proposal.js";
import {
  enterEpoch,
  pskSecret,
  receiveExternalInit,
  withResumption,
  type PskStore,
  type Secrets,
} from "./secrets.js";
import { decryptPath, type OwnPath } from "./tree-kem.js";

/** Who sends a handshake message, and with what. */
export interface Author {
  readonly sender: Sender;
  readonly signatureKey: Uint8Array;
  readonly authenticatedData: Uint8Array;
  /** A joiner and an external sender have none. */
  readonly secrets?: Secrets;
}

function membershipTag({ suite, context }: Group, { schedule }: Secrets, message: PublicMessage): Uint8Array {
  const auth = [message.signature, ...(message.confirmation_tag ? [message.confirmation_tag] : [])];
  return suite.mac(
    schedule.membershipKey,
    Buffer.concat([contentTbs(message.content, context), ...auth.map((field) => opaque.encode(field))]),
  );
}

export function checkMembershipTag(group: Group, secrets: Secrets, message: PublicMessage): void {
  if (
    message.content.sender.sender_type === "member" &&
    !sameTag(membershipTag(group, secrets, message), message.membership_tag)
  )
    throw new MlsError("bad_tag", "the membership tag does not verify");
}

export function withMembershipTag(group: Group, { secrets }: Author, message: PublicMessage): PublicMessage {
  return secrets ? { ...message, membership_tag: membershipTag(group, secrets, message) } : message;
}

export function signContent(
  { suite, context }: Pick<Group, "suite" | "context">,
  author: Author,
  body: { content_type: "proposal"; proposal: Proposal } | { content_type: "commit"; commit: Commit },
): PublicMessage {
  const { group_id, epoch } = context;
  const content: FramedContent = {
    group_id,
    epoch,
    sender: author.sender,
    authenticated_data: author.authenticatedData,
    ...body,
  };
  return {
    content,
    signature: suite.sign(author.signatureKey, "FramedContentTBS", contentTbs(content, context)),
  };
}

export type EpochSecrets = Awaited<ReturnType<typeof initializeEpoch>>;

async function deriveEpoch(
  group: Group,
  { proposals }: Staged,
  context: GroupContext,
  inputs: { initSecret: Uint8Array; commitSecret: Uint8Array | undefined; psks: PskStore },
): Promise<EpochSecrets & { confirmationTag: Uint8Array }> {
  const { suite } = group;
  const psk = await pskSecret(
    suite,
    proposalsOfType(proposals, "psk").map((proposal) => proposal.psk),
    inputs.psks,
  );
  const commitSecret = inputs.commitSecret ?? new Uint8Array(suite.hashSize);
  const epoch = await initializeEpoch(
    inputs.initSecret,
    commitSecret,
    theirContext(context),
    psk,
    (await cryptoOf(suite)).kdf,
  );
  return {
    ...epoch,
    confirmationTag: suite.mac(epoch.keySchedule.confirmationKey, context.confirmed_transcript_hash),
  };
}

/** Signs and tags a commit of `staged`, whose extensions must be those of the next epoch. */
export async function frameCommit(
  group: Group,
  author: Author,
  staged: Staged,
  own: OwnPath | undefined,
  inputs: { initSecret: Uint8Array; psks: PskStore | undefined },
): Promise<{ message: PublicMessage; epoch: EpochSecrets }> {
  const proposals = staged.proposals.map(({ proposal, reference }): Commit["proposals"][number] =>
    reference ? { type: "reference", reference } : { type: "proposal", proposal },
  );
  const signed = signContent(group, author, {
    content_type: "commit",
    commit: { proposals, path: own?.path ?? null },
  });
  const context = {
    ...provisionalContext(group.context, own?.tree ?? staged.tree, staged.extensions),
    confirmed_transcript_hash: nextTranscriptHash(group, signed),
  };
  const psks = withResumption(group, author.secrets, inputs.psks);
  const epoch = await deriveEpoch(group, staged, context, {
    ...inputs,
    psks,
    commitSecret: own?.commitSecret,
  });
  return {
    message: withMembershipTag(group, author, { ...signed, confirmation_tag: epoch.confirmationTag }),
    epoch,
  };
}

/** Follows another's commit from `group` into `next`, and checks its confirmation tag. */
export async function followCommit(
  group: Group,
  next: Group,
  commit: CheckedCommit,
  secrets: Secrets,
  store: PskStore | undefined,
): Promise<Secrets> {
  const provisional = provisionalContext(group.context, next.tree, next.context.extensions);
  const path = commit.path ? await decryptPath(commit, commit.path, provisional, secrets) : undefined;
  const [external] = proposalsOfType(commit.proposals, "external_init");
  const epoch = await deriveEpoch(group, commit, next.context, {
    initSecret: external
      ? await receiveExternalInit(group.suite, secrets, external.kem_output)
      : secrets.schedule.initSecret,
    commitSecret: path?.commitSecret,
    psks: withResumption(group, secrets, store),
  });
  if (!sameTag(epoch.confirmationTag, next.confirmationTag))
    throw new MlsError("bad_tag", "the confirmation tag does not verify");
  return enterEpoch(next, secrets.leaf, path?.nodes ?? [], epoch, secrets);
}
