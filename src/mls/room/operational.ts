// The room's `mls_operational_policy`. What is mandatory, every leaf must advertise. What is forbidden, nobody may use.
import { MediaType } from "../../components/media-type.js";
import type { ExtendedCapabilities, OperationalParameters } from "../../components/operational-policy.js";
import type { Room } from "../../policy/room/room.js";
import { toHex } from "../../tls/bytes.js";
import { vector } from "../../tls/index.js";
import { MlsError, parse } from "../errors.js";
import { externalSendersOf } from "../group/group.js";
import { firstMissing } from "../group/leaves.js";
import { credentialTypeOf } from "../wire/credential.js";
import { ExtensionType, isDefaultExtension, wireFormatsIn, type Extension } from "../wire/extension.js";
import type { GroupContext } from "../wire/group-info.js";
import type { LeafNode } from "../wire/leaf.js";
import { WireFormat, type FramedContent, type Sender } from "../wire/message.js";
import { isDefaultProposal, ProposalType, type Proposal } from "../wire/proposal.js";
import {
  APP_COMPONENTS,
  componentIn,
  componentList,
  componentsIn,
  CONTENT_MEDIA_TYPES,
  SAFE_AAD,
} from "./components.js";

type Registry = Exclude<keyof ExtendedCapabilities, "media_types" | "content_types">;
type Use = Partial<Record<Registry | "content_types", readonly (number | string)[]>>;

export const operationalPolicyOf = (room: Room): OperationalParameters | undefined =>
  room.component("mls_operational_policy");

function refuse(problem: string): never {
  throw new MlsError("operational_policy", `the room's operational policy ${problem}`);
}

function checkUse(
  { forbidden_capabilities: forbidden }: OperationalParameters,
  user: string,
  use: Use,
): void {
  // `Object.keys` forgets the keys' type.
  for (const kind of Object.keys(use) as (keyof Use)[]) {
    const used = new Set(use[kind]);
    const value = forbidden[kind].find((candidate) => used.has(candidate));
    if (value !== undefined) refuse(`forbids ${value} among ${kind}, which ${user} uses`);
  }
}

function usedBy(extensions: readonly Extension[]): Use {
  return {
    extensions: extensions.map((extension) => extension.extension_type),
    component_ids: componentsIn(extensions).map((entry) => entry.component_id),
  };
}

export function checkSenderAllowed(room: Room, type: Sender["sender_type"]): void {
  const policy = operationalPolicyOf(room);
  if (!policy || type === "member") return;
  if (type === "new_member_commit" ? !policy.external_commit_allowed : !policy.external_proposal_allowed)
    refuse(`allows no external ${type === "new_member_commit" ? "commits" : "proposals"}`);
}

/** An empty `handshake_formats` takes no position. */
function checkFormat(
  policy: OperationalParameters,
  who: string,
  contentType: FramedContent["content_type"],
): void {
  const isHandshake = contentType !== "application";
  const format = isHandshake ? WireFormat.mls_public_message : WireFormat.mls_private_message;
  if (isHandshake && policy.handshake_formats.length > 0 && !policy.handshake_formats.includes(format))
    refuse("does not list PublicMessage, the only format that a hub can follow, among its handshake_formats");
  checkUse(policy, who, { wire_formats: [format], content_types: [contentType] });
}

export function checkMessageAllowed(
  room: Room,
  contentType: FramedContent["content_type"],
  aadComponents: readonly number[],
): void {
  const policy = operationalPolicyOf(room);
  if (!policy) return;
  checkFormat(policy, "the message", contentType);
  checkUse(policy, "the message", { safe_aad_types: aadComponents });
}

export function checkProposalAllowed(room: Room, proposal: Proposal): void {
  const policy = operationalPolicyOf(room);
  if (!policy) return;
  checkUse(policy, "a proposal", { proposals: [ProposalType[proposal.proposal_type]] });
  if (proposal.proposal_type === "add")
    checkUse(policy, "a key package", usedBy(proposal.key_package.extensions));
  if (proposal.proposal_type === "reinit")
    checkUse(policy, "a ReInit", {
      ...usedBy(proposal.extensions),
      versions: [proposal.version],
      cipher_suites: [proposal.cipher_suite],
    });
}

/** A policy that the group itself breaks, or that no later commit could change, is refused. */
export function checkContextAllowed(policy: OperationalParameters, context: GroupContext): void {
  checkUse(policy, "the group", {
    ...usedBy(context.extensions),
    versions: [context.version],
    cipher_suites: [context.cipher_suite],
    credentials: externalSendersOf(context.extensions).map((sender) => credentialTypeOf(sender.credential)),
    proposals: [ProposalType.app_data_update],
  });
  checkFormat(policy, "every commit", "commit");
}

function advertisedBy({ capabilities, extensions }: LeafNode): Record<Registry, readonly number[]> {
  const formats = wireFormatsIn(extensions, ExtensionType.supported_wire_formats);
  return {
    ...capabilities,
    wire_formats: [...Object.values(WireFormat), ...formats],
    component_ids: componentList(extensions, APP_COMPONENTS),
    safe_aad_types: componentList(extensions, SAFE_AAD),
  };
}

export function checkLeafAllowed(policy: OperationalParameters, node: LeafNode, leaf: number): void {
  checkUse(policy, `leaf ${leaf}`, {
    ...usedBy(node.extensions),
    credentials: [credentialTypeOf(node.credential)],
  });
  const { mandatory_capabilities: mandatory } = policy;
  const needed = {
    ...mandatory,
    extensions: mandatory.extensions.filter((type) => !isDefaultExtension(type)),
    proposals: mandatory.proposals.filter((type) => !isDefaultProposal(type)),
  };
  const advertised = advertisedBy(node);
  // As in `checkUse`.
  for (const kind of Object.keys(advertised) as Registry[]) {
    const missing = firstMissing(needed[kind], advertised[kind]);
    if (missing !== undefined) refuse(`needs ${missing} among the ${kind} that leaf ${leaf} supports`);
  }
  if (mandatory.media_types.length === 0) return;
  const listed = componentIn(node.extensions, CONTENT_MEDIA_TYPES);
  const key = (type: MediaType): string => toHex(MediaType.encode(type));
  const supported = new Set((listed ? parse(vector(MediaType), listed) : []).map(key));
  if (!mandatory.media_types.every((type) => supported.has(key(type))))
    refuse(`needs a media type that leaf ${leaf} does not list`);
}
