import { optional, opaque, struct, uint32, vector, type Codec } from "../tls/index.js";
import { CapabilityType, EarlyCapabilityType, type Capability } from "./capabilities.js";

/** The roles that a holder may move a user to, from one role. */
export interface SingleSourceRoleChangeTargets {
  readonly from_role_index: number;
  readonly target_role_indexes: readonly number[];
}

/** A named set of capabilities, with limits on how many may hold it. */
export interface Role {
  readonly role_index: number;
  readonly role_name: Uint8Array;
  readonly role_description: Uint8Array;
  readonly role_capabilities: readonly Capability[];
  readonly minimum_participants_constraint: number;
  readonly maximum_participants_constraint: number | null;
  readonly minimum_active_participants_constraint: number;
  readonly maximum_active_participants_constraint: number | null;
  /** Only in `room-policy`. */
  readonly authorized_role_changes?: readonly SingleSourceRoleChangeTargets[];
}

/** The `roles_list` component. */
export interface RoleData {
  readonly roles: readonly Role[];
}

const earlyFields = {
  role_index: uint32,
  role_name: opaque,
  role_description: opaque,
  role_capabilities: vector(EarlyCapabilityType),
  minimum_participants_constraint: uint32,
  maximum_participants_constraint: optional(uint32),
  minimum_active_participants_constraint: uint32,
  maximum_active_participants_constraint: optional(uint32),
};

export const SingleSourceRoleChangeTargets: Codec<SingleSourceRoleChangeTargets> = struct(
  "SingleSourceRoleChangeTargets",
  { from_role_index: uint32, target_role_indexes: vector(uint32) },
);

export const Role: Codec<Role> = struct("Role", {
  ...earlyFields,
  role_capabilities: vector(CapabilityType),
  authorized_role_changes: vector(SingleSourceRoleChangeTargets),
});
export const EarlyRole: Codec<Role> = struct("Role", earlyFields);

export const RoleData: Codec<RoleData> = struct("RoleData", { roles: vector(Role) });
export const EarlyRoleData: Codec<RoleData> = struct("RoleData", { roles: vector(EarlyRole) });
