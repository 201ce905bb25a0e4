// RFC 9420, sections 6.1 and 8.2.
import { sameBytes } from "../../tls/bytes.js";
import { opaque, uint16 } from "../../tls/index.js";
import type { Suite } from "../crypto/suite.js";
import { MlsError } from "../errors.js";
import type { ExternalSender } from "../wire/credential.js";
import { MLS_10 } from "../wire/extension.js";
import { GroupContext } from "../wire/group-info.js";
import { FramedContent, WireFormat, type PublicMessage } from "../wire/message.js";
import { externalSendersOf, interimTranscriptHash, type Group, type Proposed } from "./group.js";

const VERSION = uint16.encode(MLS_10);
const PUBLIC = uint16.encode(WireFormat.mls_public_message);

/** `FramedContentTBS` */
export function contentTbs(content: FramedContent, context: GroupContext): Uint8Array {
  const knowsContext = ["member", "new_member_commit"].includes(content.sender.sender_type);
  const bound = knowsContext ? [GroupContext.encode(context)] : [];
  return Buffer.concat([VERSION, PUBLIC, FramedContent.encode(content), ...bound]);
}

/** `ConfirmedTranscriptHashInput` of a commit; `AuthenticatedContent` of a proposal. */
export function signedContent({ content, signature }: PublicMessage): Uint8Array {
  return Buffer.concat([PUBLIC, FramedContent.encode(content), opaque.encode(signature)]);
}

export function confirmedTranscriptHash(
  suite: Suite,
  interim: Uint8Array,
  commit: PublicMessage,
): Uint8Array {
  return suite.hash(interim, signedContent(commit));
}

export function nextTranscriptHash(
  { suite, context, confirmationTag }: Group,
  commit: PublicMessage,
): Uint8Array {
  const interim = interimTranscriptHash(suite, context.confirmed_transcript_hash, confirmationTag);
  return confirmedTranscriptHash(suite, interim, commit);
}

export function checkEpoch(group: Group, header: { group_id: Uint8Array; epoch: bigint }): void {
  const { group_id: groupId, epoch } = group.context;
  if (!sameBytes(header.group_id, groupId))
    throw new MlsError("wrong_group", "the message is for another group");
  if (header.epoch !== epoch)
    throw new MlsError(
      "wrong_epoch",
      `the message is for epoch ${header.epoch}, and the group is in epoch ${epoch}`,
    );
  if (group.ended)
    throw new MlsError("group_ended", "the group has been reinitialized, and takes no more messages");
}

/** The key and the credential that stand behind a sender. A newcomer brings its own. */
export function signerOf(group: Group, message: FramedContent | Proposed): ExternalSender {
  const { sender } = message;
  const found = (signer: ExternalSender | undefined, problem: string): ExternalSender => {
    if (!signer) throw new MlsError("unknown_sender", problem);
    return signer;
  };
  switch (sender.sender_type) {
    case "member":
      return found(group.tree.leaves[sender.leaf_index], `leaf ${sender.leaf_index} is not a member`);
    case "external":
      return found(
        externalSendersOf(group.context.extensions)[sender.sender_index],
        `the group has no external sender ${sender.sender_index}`,
      );
    case "new_member_proposal":
      return found(
        "proposal" in message && message.proposal.proposal_type === "add"
          ? message.proposal.key_package.leaf_node
          : undefined,
        "a new member may propose only its own Add",
      );
    case "new_member_commit":
      return found(
        "commit" in message ? message.commit.path?.leaf_node : undefined,
        "an external commit needs a path",
      );
  }
}

/** All that can be said of a MAC without its key. */
export function checkTagLength(
  suite: Suite,
  tag: Uint8Array | undefined,
  kind: string,
): asserts tag is Uint8Array {
  if (tag?.length !== suite.hashSize) throw new MlsError("bad_tag", `the ${kind} tag has the wrong length`);
}

/** Checks the group, the epoch and the signature. */
export function checkFraming(group: Group, { content, signature, membership_tag }: PublicMessage): void {
  checkEpoch(group, content);
  const key = signerOf(group, content).signature_key;
  if (!group.suite.verifies(key, "FramedContentTBS", contentTbs(content, group.context), signature))
    throw new MlsError("bad_signature", "the message's signature does not verify");
  if (content.sender.sender_type === "member") checkTagLength(group.suite, membership_tag, "membership");
}
