import type { CapabilityName } from "../../components/capabilities.js";
import type { Role, RoleData } from "../../components/roles.js";
import type { Codec } from "../../tls/codec.js";
import { plural } from "../../tls/errors.js";
import type { ComponentDefinition } from "../component.js";
import { checkLimit } from "../limits.js";
import type { Room } from "../room/room.js";

/** Each count of a role, with the fields that bound it. */
export const ROLE_BOUNDS = [
  {
    count: "participants",
    minimum: "minimum_participants_constraint",
    maximum: "maximum_participants_constraint",
  },
  {
    count: "active",
    minimum: "minimum_active_participants_constraint",
    maximum: "maximum_active_participants_constraint",
  },
] as const;

function* roleProblems(role: Role, label: () => string): Generator<string> {
  for (const { minimum, maximum } of ROLE_BOUNDS) {
    if (role[minimum] > (role[maximum] ?? Infinity))
      yield `${label()} has a ${minimum} of ${role[minimum]}, above its ${maximum} of ${role[maximum]}`;
  }
  if (role.role_index !== 0 && role.role_capabilities.includes("canOpenJoin"))
    yield `${label()} holds canOpenJoin, which only role 0 may`;
}

function* validate({ roles }: RoleData, { roleTable, roster }: Room): Generator<string> {
  const seen = new Set<number>();
  for (const role of roles) {
    if (seen.has(role.role_index)) yield `two roles have the index ${role.role_index}`;
    seen.add(role.role_index);
    yield* roleProblems(role, () => roleTable.label(role.role_index));
  }
  for (const role of roster.heldRoles()) {
    if (roleTable.isAssignable(role)) continue;
    const fault = role === roleTable.profile.outsiderRole ? "stands for non-participants" : "is not defined";
    yield `role ${role} ${fault}, yet is held by ${plural(roster.headcount(role).participants, "participant")}`;
  }
}

export function rolesList(
  id: number,
  data: Codec<RoleData>,
  role: Codec<Role>,
  capability: CapabilityName,
): ComponentDefinition<RoleData> {
  return {
    id,
    name: "roles_list",
    data,
    required: true,
    requires({ room: { roleTable }, update }) {
      const isAtStake = (power: CapabilityName): boolean =>
        roleTable.powers.includes(power) ||
        (update?.roles ?? []).some(({ role_capabilities }) => role_capabilities.includes(power));
      return [capability, { powers: roleTable.profile.powers.filter(isAtStake) }];
    },
    validate,
    meter: (limits) => (item, index) => {
      if (item === role) checkLimit(limits, "roles", index + 1);
    },
  };
}
