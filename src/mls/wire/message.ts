import {
  defineCodec,
  enumeration,
  opaque,
  refine,
  select,
  struct,
  uint16,
  uint32,
  uint64,
  type Codec,
  type ValueOf,
} from "../../tls/index.js";
import { atPath } from "../../tls/errors.js";
import { isObject, JsonFields, mismatch } from "../../tls/json.js";
import { MlsError } from "../errors.js";
import { MLS_10 } from "./extension.js";
import { GroupInfo, Welcome } from "./group-info.js";
import { KeyPackage } from "./leaf.js";
import { Commit, Proposal } from "./proposal.js";

const contentType = enumeration("ContentType", { application: 1, proposal: 2, commit: 3 });

const Sender = select(
  "Sender",
  {
    sender_type: enumeration("SenderType", {
      member: 1,
      external: 2,
      new_member_proposal: 3,
      new_member_commit: 4,
    }),
  },
  "sender_type",
  {
    member: { leaf_index: uint32 },
    external: { sender_index: uint32 },
    new_member_proposal: {},
    new_member_commit: {},
  },
);
export type Sender = ValueOf<typeof Sender>;

export const FramedContent = select(
  "FramedContent",
  { group_id: opaque, epoch: uint64, sender: Sender, authenticated_data: opaque, content_type: contentType },
  "content_type",
  { application: { application_data: opaque }, proposal: { proposal: Proposal }, commit: { commit: Commit } },
);
export type FramedContent = ValueOf<typeof FramedContent>;

export interface PublicMessage {
  readonly content: FramedContent;
  readonly signature: Uint8Array;
  /** Only on a commit. */
  readonly confirmation_tag?: Uint8Array;
  /** Only from a member. */
  readonly membership_tag?: Uint8Array;
}

const TAGS = ["confirmation_tag", "membership_tag"] as const;

function tagsOf(content: FramedContent): (typeof TAGS)[number][] {
  return TAGS.filter((tag) =>
    tag === "confirmation_tag" ? content.content_type === "commit" : content.sender.sender_type === "member",
  );
}

function assemble(field: <A>(name: string, codec: Codec<A>) => A): PublicMessage {
  const content = field("content", FramedContent);
  const signature = field("signature", opaque);
  return {
    content,
    signature,
    ...Object.fromEntries(tagsOf(content).map((tag) => [tag, field(tag, opaque)])),
  };
}

// Written out because two selectors inside `content` decide what follows it.
export const PublicMessage = defineCodec<PublicMessage>({
  name: "PublicMessage",
  shape: { kind: "custom", walk: assemble },
  read: (reader) => assemble((name, codec) => atPath([name], () => codec.read(reader))),
  write(writer, message) {
    if (!isObject(message)) throw mismatch("an object", message);
    FramedContent.write(writer, message.content);
    opaque.write(writer, message.signature);
    for (const tag of tagsOf(message.content)) opaque.write(writer, message[tag] ?? new Uint8Array());
  },
  fromJson(input) {
    const fields = new JsonFields(input, ["content", "signature", ...TAGS]);
    return assemble((name, codec) => fields.required(name, codec.fromJson));
  },
  toJson: (message) => ({
    content: FramedContent.toJson(message.content),
    signature: opaque.toJson(message.signature),
    ...Object.fromEntries(
      tagsOf(message.content).map((tag) => [tag, opaque.toJson(message[tag] ?? new Uint8Array())]),
    ),
  }),
});

const PrivateMessage = struct("PrivateMessage", {
  group_id: opaque,
  epoch: uint64,
  content_type: contentType,
  authenticated_data: opaque,
  encrypted_sender_data: opaque,
  ciphertext: opaque,
});
export type PrivateMessage = ValueOf<typeof PrivateMessage>;

export const WireFormat = {
  mls_public_message: 1,
  mls_private_message: 2,
  mls_welcome: 3,
  mls_group_info: 4,
  mls_key_package: 5,
} as const;

/** RFC 9420's `MLSMessage`, with the proposals of the MLS extensions draft. */
export const MlsMessage = select(
  "MLSMessage",
  {
    version: refine(uint16, (version) => (version === MLS_10 ? undefined : `${version} is not MLS 1.0`)),
    wire_format: enumeration("WireFormat", WireFormat, uint16),
  },
  "wire_format",
  {
    mls_public_message: { public_message: PublicMessage },
    mls_private_message: { private_message: PrivateMessage },
    mls_welcome: { welcome: Welcome },
    mls_group_info: { group_info: GroupInfo },
    mls_key_package: { key_package: KeyPackage },
  },
);
export type MlsMessage = ValueOf<typeof MlsMessage>;

export function wrapPublic(public_message: PublicMessage): MlsMessage {
  return { version: MLS_10, wire_format: "mls_public_message", public_message };
}

/** The message, if it has the wire format that the caller needs. */
export function expectFormat<Format extends MlsMessage["wire_format"]>(
  message: MlsMessage,
  format: Format,
): Extract<MlsMessage, { wire_format: Format }> {
  if (message.wire_format !== format)
    throw new MlsError(
      "unsupported",
      `the message is an ${message.wire_format}, where an ${format} is needed`,
    );
  // The compiler does not narrow a union by a type parameter.
  return message as Extract<MlsMessage, { wire_format: Format }>;
}
