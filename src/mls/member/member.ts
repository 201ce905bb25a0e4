import { bytesOf } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import { cryptoOf, mlsExporter } from "../crypto/ts-mls.js";
import { checkedBytes, MlsError, refusal, type Outcome } from "../errors.js";
import { checkedTime, leafOf } from "../group/group.js";
import {
  checkPrivateHeader,
  receive,
  type Client,
  type CommitFacts,
  type ProposalFacts,
} from "../room/receive.js";
import { GroupView, type Arrival } from "../view.js";
import { MLS_10 } from "../wire/extension.js";
import { expectFormat, MlsMessage, type PrivateMessage, type PublicMessage } from "../wire/message.js";
import { readAs } from "../wire/read.js";
import { decryptApplication, encryptApplication } from "./application.js";
import type { Signer } from "./client.js";
import { wrapGroupInfo, type CommitBundle, type Membership } from "./commit.js";
import { checkMembershipTag, followCommit } from "./handshake.js";
import type { Intent } from "./intents.js";
import {
  authorOf,
  sendCommit,
  sendProposal,
  type CommitOptions,
  type MemberIntent,
  type Sending,
} from "./send.js";
import {
  acceptInvitation,
  commitExternally,
  foundGroup,
  type ExternalJoin,
  type Invitation,
  type MemberSettings,
  type NewGroup,
} from "./start.js";
import { restoreMembership, saveMembership } from "./stored.js";
import { signGroupInfo } from "./welcome.js";

/** A commit, and the member to go on with once the hub has accepted it. */
export interface Committed extends CommitBundle {
  readonly member: Member;
}

/** What a member learns from a message. After a commit that removes it, there is no `member`. */
export type Delivered = Outcome<
  | (ProposalFacts & { readonly member: Member })
  | (CommitFacts & { readonly member: Member | undefined })
  | {
      readonly kind: "application";
      readonly member: Member;
      readonly sender: Client;
      readonly data: Uint8Array;
      readonly authenticatedData: Uint8Array;
    }
>;

/**
 * One client in one epoch of a group that carries a room. It never changes: each step gives the member to go on
 * with. `receive` returns a refusal, and the other methods throw it as an `MlsError`.
 */
export class Member {
  /** The public half of this member's state, with the room. */
  readonly view: GroupView;
  // A true private field, so that logging a member prints no secret.
  readonly #own: Membership;

  private constructor(own: Membership) {
    this.#own = own;
    this.view = new GroupView(own.state);
  }

  /** Creates a group, whose members must all support the dictionary, AppDataUpdate and SelfRemove. */
  static async create(signer: Signer, group: NewGroup, settings: MemberSettings): Promise<Member> {
    return new Member(await foundGroup(signer, group, settings));
  }

  /** Joins by a Welcome. */
  static async join(signer: Signer, invitation: Invitation, settings: MemberSettings): Promise<Member> {
    return new Member(await acceptInvitation(signer, invitation, settings));
  }

  /** Joins by an external commit. */
  static async joinExternally(
    signer: Signer,
    join: ExternalJoin,
    settings: MemberSettings,
  ): Promise<Committed> {
    const { bundle, next } = await commitExternally(signer, join, settings);
    return { ...bundle, member: new Member(next) };
  }

  /** Reads what `save` wrote. */
  static restore(saved: Uint8Array, settings: MemberSettings): Member {
    return new Member(restoreMembership(saved, settings));
  }

  /** This member, private keys and all, in a versioned format. It is not encrypted. */
  save(): Uint8Array {
    return saveMembership(this.#own);
  }

  get leaf(): number {
    return this.#own.secrets.leaf;
  }

  /** Equal for all members that are in the same epoch of the same group. */
  get epochAuthenticator(): Uint8Array {
    return this.#own.secrets.schedule.epochAuthenticator.slice();
  }

  /** `MLS-Exporter` */
  async exportSecret(label: string, context: string | Uint8Array, length: number): Promise<Uint8Array> {
    const { state, secrets } = this.#own;
    const most = 255 * state.group.suite.hashSize;
    if (!Number.isInteger(length) || length < 0 || length > most)
      throw new InputError(`a secret can have from 0 to ${most} bytes`, ["length"]);
    return mlsExporter(
      secrets.schedule.exporterSecret,
      label,
      checkedBytes("context", bytesOf(context)),
      length,
      await cryptoOf(state.group.suite),
    );
  }

  /** This epoch's GroupInfo, as an encoded `MLSMessage`. */
  async groupInfo({ withTree = false } = {}): Promise<Uint8Array> {
    const { state, secrets, signer } = this.#own;
    return wrapGroupInfo(await signGroupInfo(state.group, secrets, signer.privateKey, withTree));
  }

  /** Sends a proposal, for a later commit to refer to. `view.judgePending` says whether the policy would allow that. */
  async propose(
    intent: MemberIntent,
    options: Sending,
  ): Promise<{ member: Member; message: Uint8Array; reference: Uint8Array }> {
    const { next, ...sent } = await sendProposal(this.#own, intent, options);
    return { ...sent, member: new Member(next) };
  }

  /** Commits pending proposals, and after them `intents`. Throws a `DeniedError` if the policy denies that. */
  async commit(intents: readonly Intent[], options: CommitOptions): Promise<Committed> {
    const { bundle, next } = await sendCommit(this.#own, intents, options);
    return { ...bundle, member: new Member(next) };
  }

  /** Encrypts an application message. Go on with the new member: the old one would use the same key again. */
  async encrypt(
    data: string | Uint8Array,
    options: Omit<Sending, "now"> = {},
  ): Promise<{ member: Member; message: Uint8Array }> {
    const { group } = this.#own.state;
    const author = authorOf(this.#own, options);
    const { message, secrets } = await encryptApplication(group, this.#own.secrets, {
      ...author,
      data: checkedBytes("data", bytesOf(data)),
    });
    checkPrivateHeader(this.#own.state, message);
    return {
      member: new Member({ ...this.#own, secrets }),
      message: MlsMessage.encode({
        version: MLS_10,
        wire_format: "mls_private_message",
        private_message: message,
      }),
    };
  }

  /** Takes another's proposal, commit or application message. A commit is judged exactly as the hub judges it. */
  async receive(input: MlsMessage | Uint8Array, arrival: Arrival): Promise<Delivered> {
    checkedTime(arrival.now);
    try {
      const message = readAs(MlsMessage, input);
      if (message.wire_format === "mls_private_message") return await this.decrypt(message.private_message);
      return await this.follow(expectFormat(message, "mls_public_message").public_message, arrival);
    } catch (error) {
      return refusal(error);
    }
  }

  private async decrypt(message: PrivateMessage): Promise<Delivered> {
    const { group, users } = this.#own.state;
    checkPrivateHeader(this.#own.state, message);
    const { leaf, data, secrets } = await decryptApplication(group, this.#own.secrets, message);
    const sender = { leaf, user: users[leaf] ?? new Uint8Array() };
    const member = new Member({ ...this.#own, secrets });
    return {
      ok: true,
      kind: "application",
      member,
      sender,
      data,
      authenticatedData: message.authenticated_data,
    };
  }

  private async follow(message: PublicMessage, arrival: Arrival): Promise<Delivered> {
    const { state, secrets, psks } = this.#own;
    const step = receive(state, message, { ...arrival, receivedAt: arrival.now });
    checkMembershipTag(state.group, secrets, message);
    if (!("commit" in step))
      return { ok: true, ...step.facts, member: new Member({ ...this.#own, state: step.next }) };
    if (step.commit.removed.includes(this.leaf)) return { ok: true, ...step.facts, member: undefined };
    if (leafOf(message.content.sender) === this.leaf)
      throw new MlsError(
        "replayed",
        "this is the member's own commit: go on with the member that `commit` gave",
      );
    const next = await followCommit(state.group, step.next.group, step.commit, secrets, psks);
    return { ok: true, ...step.facts, member: new Member({ ...this.#own, state: step.next, secrets: next }) };
  }
}
