import { AppDataUpdate } from "../../components/app-data-update.js";
import { randomBytes } from "node:crypto";
import { sameBytes } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import { MlsError, parse } from "../errors.js";
import { externalSendersOf, type Group } from "../group/group.js";
import { emptyAad } from "../room/components.js";
import type { GroupView } from "../view.js";
import { MLS_10, type Extension } from "../wire/extension.js";
import type { KeyPackage } from "../wire/leaf.js";
import { MlsMessage, wrapPublic, type Sender } from "../wire/message.js";
import type { Proposal } from "../wire/proposal.js";
import { readKeyPackage } from "../wire/read.js";
import { checkSigner, type Signer } from "./client.js";
import { signContent } from "./handshake.js";

/** A proposal to make. `app_data_update` and `remove` are as the evaluator takes them. */
export type Intent =
  | { readonly type: "app_data_update"; readonly bytes: Uint8Array }
  | { readonly type: "add"; readonly keyPackage: KeyPackage | Uint8Array }
  | { readonly type: "remove"; readonly leaf: number }
  | { readonly type: "psk"; readonly id: Uint8Array }
  | {
      readonly type: "reinit";
      readonly groupId: Uint8Array;
      readonly cipherSuite: number;
      readonly extensions: readonly Extension[];
    }
  | { readonly type: "group_context_extensions"; readonly extensions: readonly Extension[] };

export function proposalFor({ suite }: Group, intent: Intent): Proposal {
  switch (intent.type) {
    case "app_data_update":
      return { proposal_type: intent.type, app_data_update: parse(AppDataUpdate, intent.bytes) };
    case "add":
      if (!intent.keyPackage) throw new InputError("an Add needs the client's keyPackage");
      return { proposal_type: intent.type, key_package: readKeyPackage(intent.keyPackage) };
    case "remove":
      return { proposal_type: intent.type, removed: intent.leaf };
    case "psk":
      return {
        proposal_type: intent.type,
        psk: { psktype: "external", psk_id: intent.id, psk_nonce: randomBytes(suite.hashSize) },
      };
    case "reinit":
      return {
        proposal_type: intent.type,
        group_id: intent.groupId,
        version: MLS_10,
        cipher_suite: intent.cipherSuite,
        extensions: intent.extensions,
      };
    case "group_context_extensions":
      return { proposal_type: intent.type, extensions: intent.extensions };
    default:
      throw new InputError(
        `${JSON.stringify((intent satisfies never as Intent).type)} is not a proposal that can be made here`,
      );
  }
}

function outsider({ context }: Group, signer: Signer, proposal: Proposal): Sender {
  const isOwn = (holder: { signature_key: Uint8Array }): boolean =>
    sameBytes(holder.signature_key, signer.publicKey);
  const index = externalSendersOf(context.extensions).findIndex(isOwn);
  if (index >= 0) return { sender_type: "external", sender_index: index };
  if (proposal.proposal_type === "add" && isOwn(proposal.key_package.leaf_node))
    return { sender_type: "new_member_proposal" };
  throw new MlsError(
    "unknown_sender",
    "the signer is not in external_senders, and does not propose to add itself",
  );
}

/** Signs a proposal from outside the group: as one of its `external_senders`, or as a client that asks to be added. */
export function proposeExternally(view: GroupView, signer: Signer, intent: Intent): Uint8Array {
  const { group } = view.state;
  checkSigner(group.suite, signer);
  const proposal = proposalFor(group, intent);
  const author = {
    sender: outsider(group, signer, proposal),
    signatureKey: signer.privateKey,
    authenticatedData: emptyAad(group.context.extensions),
  };
  return MlsMessage.encode(wrapPublic(signContent(group, author, { content_type: "proposal", proposal })));
}
