import type { CapabilityName } from "../../components/capabilities.js";

/** A role of a template, in the terms of `room-policy`. Its index is its position. */
export interface RoleSketch {
  readonly name: string;
  readonly capabilities: readonly CapabilityName[];
  /** From each role's index, to which others. */
  readonly moves?: Readonly<Record<number, readonly number[]>>;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly maximumActive?: number;
}

export interface Template {
  readonly roles: readonly RoleSketch[];
  readonly ownerRole: string;
  /** The role of a participant for whom none is named. */
  readonly memberRole: string;
  readonly fixedMembership?: boolean;
}

/** Every move between the roles from 0 to `last`. */
export function everyMove(last: number): RoleSketch["moves"] {
  const indexes = Array.from({ length: last + 1 }, (_, index) => index);
  return Object.fromEntries(indexes.map((from) => [from, indexes.filter((to) => to !== from)]));
}

/** In from outside the list, and out again. */
export function inAndOut(role: number): RoleSketch["moves"] {
  return { 0: [role], [role]: [0] };
}

export const NO_ROLE: RoleSketch = { name: "no_role", capabilities: [], maximumActive: 0 };
export const BANNED: RoleSketch = { name: "banned", capabilities: [], maximumActive: 0 };

/** Lets whoever has a join code into one of `roles`. */
export function byJoinCode(...roles: number[]): RoleSketch {
  return { ...NO_ROLE, capabilities: ["canUseJoinCode"], moves: { 0: roles } };
}

const ENFORCEMENT: readonly CapabilityName[] = [
  "canRemoveParticipant",
  "canChangeUserRole",
  "canBan",
  "canUnBan",
  "canChangeMlsOperationalPolicies",
  "canDestroyRoom",
  "canSendMLSReinitProposal",
];

/**
 * The last two roles of the draft's examples, the first of them at `index`. The enforcer can remove and ban
 * but let nobody in, which would mean nothing if, as in the draft, it could rewrite roles and preauthorizations.
 */
export function superAdminAndEnforcer(
  index: number,
  capabilities: readonly CapabilityName[],
  moves = everyMove(index),
): RoleSketch[] {
  const policy: CapabilityName[] = [
    "canChangeRoomMembershipStyle",
    "canChangeRoleDefinitions",
    "canChangePreauthorizedUserList",
    "canChangeOtherPolicyAttribute",
  ];
  const outOrBanned = Array.from(
    { length: index + 1 },
    (_, from) => [from, [0, 1].filter((to) => to !== from)] as const,
  );
  return [
    { name: "super_admin", capabilities: [...capabilities, ...policy, ...ENFORCEMENT], moves, minimum: 1 },
    {
      name: "policy_enforcer",
      capabilities: ENFORCEMENT,
      moves: Object.fromEntries(outOrBanned),
      maximum: 2,
      maximumActive: 0,
    },
  ];
}
