// Application messages: RFC 9420, sections 6.3 and 9.
import {
  cryptoOf,
  decrypting,
  decryptSenderData,
  defaultPaddingConfig,
  protectApplicationData,
  theirContext,
  unprotectPrivateMessage,
} from "../crypto/ts-mls.js";
import { MlsError } from "../errors.js";
import type { Group } from "../group/group.js";
import type { PrivateMessage } from "../wire/message.js";
import { withRatchet } from "./secret-tree.js";
import type { Secrets } from "./secrets.js";

/** How far one sender's messages may be out of order, or lost. */
const TOLERANCE = { retainKeysForGenerations: 32, maximumForwardRatchetSteps: 1000, retainKeysForEpochs: 0 };

export async function encryptApplication(
  group: Group,
  secrets: Secrets,
  content: { signatureKey: Uint8Array; data: Uint8Array; authenticatedData: Uint8Array },
): Promise<{ message: PrivateMessage; secrets: Secrets }> {
  const [sealed, messageKeys] = await withRatchet(
    group.suite,
    secrets.messageKeys,
    secrets.leaf,
    async (tree) => {
      const { privateMessage, newSecretTree } = await protectApplicationData(
        content.signatureKey,
        secrets.schedule.senderDataSecret,
        content.data,
        content.authenticatedData,
        theirContext(group.context),
        tree,
        secrets.leaf,
        defaultPaddingConfig,
        await cryptoOf(group.suite),
      );
      return [privateMessage, newSecretTree];
    },
  );
  const message: PrivateMessage = {
    group_id: sealed.groupId,
    epoch: sealed.epoch,
    content_type: "application",
    authenticated_data: sealed.authenticatedData,
    encrypted_sender_data: sealed.encryptedSenderData,
    ciphertext: sealed.ciphertext,
  };
  return { message, secrets: { ...secrets, messageKeys } };
}

/** The header must have been checked. */
export async function decryptApplication(
  group: Group,
  secrets: Secrets,
  message: PrivateMessage,
): Promise<{ leaf: number; data: Uint8Array; secrets: Secrets }> {
  const crypto = await cryptoOf(group.suite);
  const { senderDataSecret } = secrets.schedule;
  const sealed = {
    groupId: message.group_id,
    epoch: message.epoch,
    contentType: message.content_type,
    authenticatedData: message.authenticated_data,
    encryptedSenderData: message.encrypted_sender_data,
    ciphertext: message.ciphertext,
  };
  return decrypting("the message", async () => {
    const leaf = (await decryptSenderData(sealed, senderDataSecret, crypto))?.leafIndex ?? -1;
    const sender = group.tree.leaves[leaf];
    if (!sender) throw new MlsError("unknown_sender", "the message's sender is not a member");
    const [content, messageKeys] = await withRatchet(group.suite, secrets.messageKeys, leaf, async (tree) => {
      const opened = await unprotectPrivateMessage(
        senderDataSecret,
        sealed,
        tree,
        [],
        theirContext(group.context),
        TOLERANCE,
        crypto,
        sender.signature_key,
      );
      return [opened.content.content, opened.tree];
    });
    if (content.contentType !== "application")
      throw new MlsError("malformed", "the message holds no application data");
    return { leaf, data: content.applicationData, secrets: { ...secrets, messageKeys } };
  });
}
