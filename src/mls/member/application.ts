// Application messages: RFC 9420, sections 6.3 and 9.
import {
  createSecretTree,
  cryptoOf,
  decrypting,
  decryptSenderData,
  defaultKeyRetentionConfig,
  defaultPaddingConfig,
  protectApplicationData,
  theirContext,
  unprotectPrivateMessage,
  type SecretTree,
} from "../crypto/ts-mls.js";
import { MlsError } from "../errors.js";
import type { Group } from "../group/group.js";
import type { PrivateMessage } from "../wire/message.js";
import type { Secrets } from "./secrets.js";

async function secretTreeOf({ suite, tree }: Group, { messageKeys }: Secrets): Promise<SecretTree> {
  return messageKeys instanceof Uint8Array
    ? createSecretTree(tree.width, messageKeys, (await cryptoOf(suite)).kdf)
    : messageKeys;
}

export async function encryptApplication(
  group: Group,
  secrets: Secrets,
  content: { signatureKey: Uint8Array; data: Uint8Array; authenticatedData: Uint8Array },
): Promise<{ message: PrivateMessage; secrets: Secrets }> {
  const { privateMessage: sealed, newSecretTree } = await protectApplicationData(
    content.signatureKey,
    secrets.schedule.senderDataSecret,
    content.data,
    content.authenticatedData,
    theirContext(group.context),
    await secretTreeOf(group, secrets),
    secrets.leaf,
    defaultPaddingConfig,
    await cryptoOf(group.suite),
  );
  const message: PrivateMessage = {
    group_id: sealed.groupId,
    epoch: sealed.epoch,
    content_type: "application",
    authenticated_data: sealed.authenticatedData,
    encrypted_sender_data: sealed.encryptedSenderData,
    ciphertext: sealed.ciphertext,
  };
  return { message, secrets: { ...secrets, messageKeys: newSecretTree } };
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
    const { tree, content } = await unprotectPrivateMessage(
      senderDataSecret,
      sealed,
      await secretTreeOf(group, secrets),
      [],
      theirContext(group.context),
      defaultKeyRetentionConfig,
      crypto,
      sender.signature_key,
    );
    if (content.content.contentType !== "application")
      throw new MlsError("malformed", "the message holds no application data");
    return { leaf, data: content.content.applicationData, secrets: { ...secrets, messageKeys: tree } };
  });
}
