import {
  bool,
  enumeration,
  openEnumeration,
  select,
  struct,
  uint8,
  uint16,
  uint32,
  uint64,
  vector,
  type ValueOf,
} from "../tls/index.js";
import { MediaType } from "./media-type.js";

/** Values of one of MLS's open registries, which stay numbers. */
const codePoints = vector(uint16);
const ContentType = enumeration("ContentType", { application: 1, proposal: 2, commit: 3 });

export const ExtendedCapabilities = struct("ExtendedCapabilities", {
  versions: codePoints,
  cipher_suites: codePoints,
  extensions: codePoints,
  proposals: codePoints,
  credentials: codePoints,
  // The draft writes `WireFormats x<V>`, here and below: a list of lists, where one list is meant.
  wire_formats: codePoints,
  component_ids: codePoints,
  safe_aad_types: codePoints,
  media_types: vector(MediaType),
  content_types: vector(ContentType),
});
export type ExtendedCapabilities = ValueOf<typeof ExtendedCapabilities>;

export const PendingProposalStrategy = openEnumeration("PendingProposalStrategy", {
  unspecified: 0,
  immediate_commit: 1,
  random_delay: 2,
});

export const PendingProposalPolicy = select(
  "PendingProposalPolicy",
  { pending_proposal_strategy: PendingProposalStrategy },
  "pending_proposal_strategy",
  {
    unspecified: {},
    immediate_commit: {},
    random_delay: { minimum_delay_ms: uint64, maximum_delay_ms: uint64 },
  },
  // The draft gives its `extension` arm no value, so every value without a name selects it.
  { id_of_strategy_params: uint16 },
);

export const MinDefaultMaxTime = struct("MinDefaultMaxTime", {
  minimum_time: uint64,
  default_time: uint64,
  maximum_time: uint64,
});

export const AppMessagePolicy = struct("AppMessagePolicy", {
  epoch_tolerance: uint8,
  pad_to_size: uint16,
  max_generations_skipahead: uint32,
});

export const OperationalParameters = struct("OperationalParameters", {
  mandatory_capabilities: ExtendedCapabilities,
  default_capabilities: ExtendedCapabilities,
  forbidden_capabilities: ExtendedCapabilities,
  handshake_formats: codePoints,
  external_proposal_allowed: bool,
  external_commit_allowed: bool,
  pending_proposal_policy: PendingProposalPolicy,
  LeafNode_update_time: MinDefaultMaxTime,
  app_message_policy: AppMessagePolicy,
  max_kp_lifetime: uint64,
  max_credential_lifetime: uint64,
  resumption_psk_lifetime: uint64,
  sender_nonce_keypair_lifetime: MinDefaultMaxTime,
  max_keypairs: uint32,
  buffer_incoming_message_time: MinDefaultMaxTime,
  max_buffered_messages: uint32,
});
/** The `mls_operational_policy` component. */
export type OperationalParameters = ValueOf<typeof OperationalParameters>;
