import { AppDataUpdate } from "../../components/app-data-update.js";
import {
  enumeration,
  opaque,
  optional,
  select,
  struct,
  uint16,
  uint32,
  uint64,
  type ValueOf,
} from "../../tls/index.js";
import { Extensions } from "./extension.js";
import { KeyPackage, LeafNode } from "./leaf.js";
import { UpdatePath } from "./tree.js";
import { list } from "./list.js";

export const PreSharedKeyId = select(
  "PreSharedKeyID",
  { psktype: enumeration("PSKType", { external: 1, resumption: 2, application: 3 }) },
  "psktype",
  {
    external: { psk_id: opaque, psk_nonce: opaque },
    resumption: {
      usage: enumeration("ResumptionPSKUsage", { application: 1, reinit: 2, branch: 3 }),
      psk_group_id: opaque,
      psk_epoch: uint64,
      psk_nonce: opaque,
    },
    application: { component_id: uint16, psk_id: opaque, psk_nonce: opaque },
  },
);
export type PreSharedKeyId = ValueOf<typeof PreSharedKeyId>;

export const ProposalType = {
  add: 1,
  update: 2,
  remove: 3,
  psk: 4,
  reinit: 5,
  external_init: 6,
  group_context_extensions: 7,
  app_data_update: 8,
  app_ephemeral: 9,
  self_remove: 10,
} as const;

/** Every client supports the proposals of RFC 9420 itself, and lists none of them. */
export const isDefaultProposal = (type: number): boolean => type >= 1 && type <= 7;

export const Proposal = select(
  "Proposal",
  { proposal_type: enumeration("ProposalType", ProposalType, uint16) },
  "proposal_type",
  {
    add: { key_package: KeyPackage },
    update: { leaf_node: LeafNode },
    remove: { removed: uint32 },
    psk: { psk: PreSharedKeyId },
    reinit: { group_id: opaque, version: uint16, cipher_suite: uint16, extensions: Extensions },
    external_init: { kem_output: opaque },
    group_context_extensions: { extensions: Extensions },
    app_data_update: { app_data_update: AppDataUpdate },
    app_ephemeral: { component_id: uint16, data: opaque },
    self_remove: {},
  },
);
export type Proposal = ValueOf<typeof Proposal>;

const ProposalOrRef = select(
  "ProposalOrRef",
  { type: enumeration("ProposalOrRefType", { proposal: 1, reference: 2 }) },
  "type",
  { proposal: { proposal: Proposal }, reference: { reference: opaque } },
);

export const Commit = struct("Commit", { proposals: list(ProposalOrRef), path: optional(UpdatePath) });
export type Commit = ValueOf<typeof Commit>;
