import type { Room } from "../policy/room/room.js";
import { attempt, type Outcome } from "./errors.js";
import { checkGroupInfo, completeGroupInfo, loadGroup } from "./group/group-info.js";
import { checkedTime, type Moment } from "./group/group.js";
import { pendingByReference } from "./group/proposals.js";
import type { JoinCode } from "./room/admission.js";
import type { Actor, Judgement } from "./room/judge.js";
import {
  authenticateMessage,
  checkPrivateHeader,
  judgePending,
  receive,
  type Client,
  type CommitFacts,
  type ProposalFacts,
} from "./room/receive.js";
import { adoptGroup, clientsOf, limitsOf, type GroupSettings, type RoomGroup } from "./room/room-group.js";
import { restoreRoomGroup, saveRoomGroup } from "./room/stored.js";
import type { GroupContext, GroupInfo } from "./wire/group-info.js";
import {
  expectFormat,
  MlsMessage,
  wrapPublic,
  type PrivateMessage,
  type PublicMessage,
} from "./wire/message.js";
import { GroupInfoOption } from "./wire/options.js";
import { readAs, readGroupInfo, readTree } from "./wire/read.js";
import { TreeNodes } from "./wire/tree.js";

/** What the receiver of a message knows, and the message does not say. */
export interface Arrival {
  /** Milliseconds since 1970. A member should give the time at which the hub accepted the message. */
  readonly now: number;
  /** For an external commit: the role of the joiner's join code, which the caller has verified. */
  readonly joinCodeRole?: JoinCode | undefined;
}

/** A proposal that waits for a commit. */
export interface PendingProposal {
  readonly reference: Uint8Array;
  readonly message: MlsMessage;
  readonly receivedAt: number;
}

/** A handshake message's effect, with the view that follows it. */
export type Received = Outcome<(ProposalFacts | CommitFacts) & { readonly view: GroupView }>;

function handshakeOf(input: MlsMessage | Uint8Array): PublicMessage {
  return expectFormat(readAs(MlsMessage, input), "mls_public_message").public_message;
}

const isOption = (given: unknown): given is GroupInfoOption =>
  given instanceof Object && "representation" in given;

/** One epoch of an MLS group and its room, seen without any secret: what a hub holds. It never changes. */
export class GroupView {
  /** @internal */ readonly state: RoomGroup;

  /** @internal */
  constructor(state: RoomGroup) {
    this.state = state;
  }

  /** Validates a GroupInfo and its tree, which is either given or in its extension. Throws an `MlsError`. */
  static load(
    groupInfo: GroupInfo | Uint8Array,
    settings: GroupSettings,
    tree?: TreeNodes | Uint8Array,
  ): GroupView {
    const group = loadGroup(readGroupInfo(groupInfo), readTree(tree), limitsOf(settings).maxLeaves);
    return new GroupView(adoptGroup(group, settings));
  }

  /** Reads what `save` wrote, and does not verify signatures or credentials again. Throws an `MlsError`. */
  static restore(saved: Uint8Array, settings: GroupSettings): GroupView {
    return new GroupView(restoreRoomGroup(saved, settings));
  }

  /** The view and its pending proposals, in a versioned format. */
  save(): Uint8Array {
    return saveRoomGroup(this.state);
  }

  get room(): Room {
    return this.state.room;
  }

  get context(): GroupContext {
    return this.state.group.context;
  }

  get epoch(): bigint {
    return this.context.epoch;
  }

  /** Whether a ReInit has been committed, after which the group takes no message. */
  get ended(): boolean {
    return this.state.group.ended;
  }

  clients(): Client[] {
    return clientsOf(this.state.users);
  }

  /** This epoch's proposals, oldest first. */
  pending(): PendingProposal[] {
    return this.state.group.pending.map(({ reference, message, receivedAt }) => ({
      reference,
      message: wrapPublic(message),
      receivedAt,
    }));
  }

  /** The ratchet tree, encoded as in its extension. */
  tree(): Uint8Array {
    return TreeNodes.encode(this.state.group.tree.toNodes());
  }

  /** Checks a proposal and makes it pending, or checks a commit and asks the policy. No message makes it throw. */
  receive(message: MlsMessage | Uint8Array, arrival: Arrival): Received {
    return this.step(message, arrival, arrival.now);
  }

  /** As `receive`, for a message that was accepted before: no lifetime is judged. */
  replay(message: MlsMessage | Uint8Array, arrival: Arrival): Received {
    return this.step(message, arrival, undefined);
  }

  private step(message: MlsMessage | Uint8Array, arrival: Arrival, now: Moment): Received {
    const circumstances = { now, receivedAt: checkedTime(arrival.now), joinCodeRole: arrival.joinCodeRole };
    return attempt(() => {
      const { next, facts } = receive(this.state, handshakeOf(message), circumstances);
      return { ...facts, view: new GroupView(next) };
    });
  }

  /** Who signed a handshake message, for a caller that must look up a join code before `receive`. */
  senderOf(message: MlsMessage | Uint8Array, { now }: Arrival): Outcome<{ readonly sender: Actor }> {
    checkedTime(now);
    return attempt(() => ({ sender: authenticateMessage(this.state, handshakeOf(message), now) }));
  }

  /** Checks the header of an application message: group, epoch and content type. Its sender is encrypted. */
  checkApplicationMessage(input: MlsMessage | Uint8Array): Outcome<{ readonly message: PrivateMessage }> {
    return attempt(() => {
      const message = expectFormat(readAs(MlsMessage, input), "mls_private_message").private_message;
      checkPrivateHeader(this.state, message);
      return { message };
    });
  }

  /** Whether some member could commit these pending proposals (by default all), and what the room would become. */
  judgePending(references?: readonly Uint8Array[]): Outcome<Judgement> {
    const { group } = this.state;
    return attempt(() =>
      judgePending(this.state, references?.map(pendingByReference(group)) ?? group.pending),
    );
  }

  /** Checks that a GroupInfo describes this epoch and is signed by a member. A partial one comes back whole. */
  checkGroupInfo(
    given: GroupInfoOption | GroupInfo | Uint8Array,
  ): Outcome<{ readonly groupInfo: GroupInfo }> {
    const { group } = this.state;
    return attempt(() => {
      const option: GroupInfoOption = isOption(given)
        ? readAs(GroupInfoOption, given)
        : { representation: "full", groupInfo: readGroupInfo(given) };
      const groupInfo =
        option.representation === "full"
          ? option.groupInfo
          : completeGroupInfo(group, option.partialGroupInfo);
      checkGroupInfo(group, groupInfo);
      return { groupInfo };
    });
  }
}
