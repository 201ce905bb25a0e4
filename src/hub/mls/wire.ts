// The bodies of draft-ietf-mimi-protocol-07's update, submitMessage and notify.
import { parse } from "../../mls/errors.js";
import { Welcome } from "../../mls/wire/group-info.js";
import { MlsMessage } from "../../mls/wire/message.js";
import { GroupInfoOption, RatchetTreeOption } from "../../mls/wire/options.js";
import { readGroupInfo, readWelcome } from "../../mls/wire/read.js";
import { Protocol } from "../../mls/wire/sealed.js";
import { bytesOf } from "../../tls/bytes.js";
import { DecodeError, InputError } from "../../tls/errors.js";
import {
  enumeration,
  opaque,
  optional,
  select,
  struct,
  uint64,
  utf8String,
  vector,
  type ValueOf,
} from "../../tls/index.js";
import { Reader } from "../../tls/reader.js";

const Messages = vector(MlsMessage);
const CommitRest = struct("HandshakeBundle", {
  welcome: optional(Welcome),
  groupInfoOption: GroupInfoOption,
  ratchetTreeOption: RatchetTreeOption,
});

export type CommitRequest = { readonly commit: MlsMessage } & ValueOf<typeof CommitRest>;
export type UpdateRequest = CommitRequest | { readonly proposals: readonly MlsMessage[] };

function kindOf(message: MlsMessage): string {
  if (message.wire_format === "mls_public_message") return message.public_message.content.content_type;
  return message.wire_format === "mls_private_message"
    ? message.private_message.content_type
    : message.wire_format;
}

/** Throws a `DecodeError`. It reads a copy, since a pending proposal outlives the caller's buffer. */
export function readUpdateRequest(bytes: Uint8Array): UpdateRequest {
  const reader = new Reader(new Uint8Array(bytes));
  const first = MlsMessage.read(reader);
  const kind = kindOf(first);
  if (kind !== "commit" && kind !== "proposal")
    throw new DecodeError(`expected a proposal or a commit, found ${kind}`, 0, ["proposalOrCommit"]);
  const request =
    kind === "commit"
      ? { commit: first, ...CommitRest.read(reader) }
      : { proposals: [first, ...Messages.read(reader)] };
  reader.expectEnd();
  return request;
}

/** The body of an `update`: for a commit as `Member.commit` gives it, or for the messages of some proposals. */
export function updateRequest(
  sent:
    | {
        readonly message: Uint8Array;
        readonly welcome?: Uint8Array | undefined;
        readonly groupInfo: Uint8Array;
      }
    | readonly Uint8Array[],
): Uint8Array {
  if (!("message" in sent)) {
    const [first, ...more] = sent;
    if (!first) throw new InputError("an update needs at least one proposal");
    return Buffer.concat([first, Messages.encode(more.map((message) => parse(MlsMessage, message)))]);
  }
  const rest = CommitRest.encode({
    welcome: sent.welcome ? readWelcome(sent.welcome) : null,
    groupInfoOption: { representation: "full", groupInfo: readGroupInfo(sent.groupInfo) },
    ratchetTreeOption: { representation: "distributionService" },
  });
  return Buffer.concat([sent.message, rest]);
}

/** The answer to an `update`. */
export const UpdateRoomResponse = select(
  "UpdateRoomResponse",
  {
    responseCode: enumeration("UpdateResponseCode", {
      success: 0,
      wrongEpoch: 1,
      notAllowed: 2,
      invalidProposal: 3,
    }),
    errorDescription: utf8String,
  },
  "responseCode",
  {
    success: { accepted_timestamp: uint64 },
    wrongEpoch: { currentEpoch: uint64 },
    notAllowed: {},
    invalidProposal: { invalidProposals: vector(opaque) },
  },
);
export type UpdateRoomResponse = ValueOf<typeof UpdateRoomResponse>;

export const SubmitMessageRequest = struct("SubmitMessageRequest", {
  protocol: Protocol,
  appMessage: MlsMessage,
  sendingUri: opaque,
});

/** The body of a `submitMessage`, for a message as `Member.encrypt` gives it. */
export function submitMessageRequest(message: Uint8Array, sender: string | Uint8Array): Uint8Array {
  return SubmitMessageRequest.encode({
    protocol: "mls10",
    appMessage: parse(MlsMessage, message),
    sendingUri: bytesOf(sender),
  });
}

/** Franking is the embedding provider's work, so the `optional<Frank>` is always absent here. */
const NoFrank = optional(struct("Frank", {}));

/** The answer to a `submitMessage`. */
export const SubmitMessageResponse = select(
  "SubmitMessageResponse",
  {
    protocol: Protocol,
    statusCode: enumeration("SubmitResponseCode", { accepted: 0, notAllowed: 1, epochTooOld: 2 }),
  },
  "statusCode",
  {
    accepted: { accepted_timestamp: uint64, frank: NoFrank },
    notAllowed: {},
    epochTooOld: { currentEpoch: uint64 },
  },
);
export type SubmitMessageResponse = ValueOf<typeof SubmitMessageResponse>;

/** One message of a `notify` body. */
export interface Fanout {
  /** When the hub accepted it, in milliseconds since 1970. */
  readonly timestamp: number;
  readonly message: MlsMessage;
  /** The proposals that came with a proposal, or are stapled to a commit. */
  readonly more?: readonly MlsMessage[];
  /** With a Welcome. */
  readonly tree?: RatchetTreeOption;
}

export function encodeFanout({ timestamp, message, more = [], tree }: Fanout): Uint8Array {
  const kind = kindOf(message);
  const rest = tree
    ? RatchetTreeOption.encode(tree)
    : kind === "application"
      ? NoFrank.encode(null)
      : Messages.encode(more);
  return Buffer.concat([uint64.encode(BigInt(timestamp)), MlsMessage.encode(message), rest]);
}

/** The `FanoutMessage`s in a body that this hub sent. Throws a `DecodeError`. */
export function readFanout(body: Uint8Array): Fanout[] {
  const reader = new Reader(body);
  const found: Fanout[] = [];
  while (reader.offset < reader.end) {
    const head = { timestamp: Number(uint64.read(reader)), message: MlsMessage.read(reader) };
    const kind = kindOf(head.message);
    if (kind === "application") NoFrank.read(reader);
    if (kind === "mls_welcome") found.push({ ...head, tree: RatchetTreeOption.read(reader) });
    else found.push(kind === "application" ? head : { ...head, more: Messages.read(reader) });
  }
  return found;
}
