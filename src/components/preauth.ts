import { opaque, struct, uint16, uint32, vector, type Codec, type ValueOf } from "../tls/index.js";
import { EarlyRole, Role } from "./roles.js";

export const ClaimId = struct("ClaimId", { credential_type: uint16, id: opaque });

export const Claim = struct("Claim", { claim_id: ClaimId, claim_value: opaque });
/** One fact from a credential. */
export type Claim = ValueOf<typeof Claim>;

export interface PreAuthRoleEntry {
  readonly claimset: readonly Claim[];
  /** Only its `role_index` counts: the `roles_list` says what that role may do. */
  readonly target_role: Role;
}

/** The `preauth_list` component. */
export interface PreAuthData {
  readonly preauthorized_entries: readonly PreAuthRoleEntry[];
}

function preAuthData(role: Codec<Role>): Codec<PreAuthData> {
  const entry = struct("PreAuthRoleEntry", { claimset: vector(Claim), target_role: role });
  return struct("PreAuthData", { preauthorized_entries: vector(entry) });
}

export const PreAuthData = preAuthData(Role);
export const EarlyPreAuthData = preAuthData(EarlyRole);

/** The older draft defines it, but no component holds it. */
export const PreAuthPerRoleList = struct("PreAuthPerRoleList", {
  target_role_index: uint32,
  preauth_domain: opaque,
  preauth_workgroup: opaque,
  preauth_group: opaque,
  preauth_user: opaque,
});
