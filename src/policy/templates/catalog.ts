import type { CapabilityName } from "../../components/capabilities.js";
import {
  ATTENDING,
  DECORATING,
  JOIN_CODES,
  MANAGING_USERS,
  MODERATING,
  PREAUTHORIZED,
  PUBLISHING,
  READING,
  WRITING,
} from "./bundles.js";
import {
  BANNED,
  byJoinCode,
  everyMove,
  inAndOut,
  NO_ROLE,
  superAdminAndEnforcer,
  type RoleSketch,
  type Template,
} from "./template.js";

// spec-notes/templates.md lists where these depart from the draft's example rooms, and why.

const CHATTING: CapabilityName[] = [...ATTENDING, ...WRITING, ...PUBLISHING, "canChangeOwnMood"];

function cooperative(): Template {
  const user: CapabilityName[] = [
    ...CHATTING,
    ...DECORATING,
    "canRemoveSelf",
    "canAddParticipant",
    "canRemoveParticipant",
    "canEditOwnTopic",
  ];
  const admin: CapabilityName[] = [
    ...user,
    ...MANAGING_USERS,
    "canUnBan",
    "canDeleteOtherMessage",
    "canEditOtherTopic",
    "canChangeRoomDescription",
  ];
  const roles = [
    NO_ROLE,
    BANNED,
    { name: "ordinary_user", capabilities: user, moves: inAndOut(2) },
    { name: "group_admin", capabilities: admin, moves: everyMove(3) },
    ...superAdminAndEnforcer(4, admin),
  ];
  return { roles, ownerRole: "super_admin", memberRole: "ordinary_user" };
}

function strict(): Template {
  const user: CapabilityName[] = [...CHATTING, ...PREAUTHORIZED, "canRemoveSelf"];
  const admin: CapabilityName[] = [
    ...user,
    ...MANAGING_USERS,
    ...JOIN_CODES,
    ...MODERATING,
    ...DECORATING,
    "canUnBan",
    "canChangeRoomDescription",
  ];
  const roles = [
    byJoinCode(2),
    BANNED,
    { name: "ordinary_user", capabilities: user, moves: inAndOut(2) },
    { name: "group_admin", capabilities: admin, moves: everyMove(3) },
    ...superAdminAndEnforcer(4, admin),
  ];
  return { roles, ownerRole: "super_admin", memberRole: "ordinary_user" };
}

function moderated(): Template {
  const guest: CapabilityName[] = [...READING, "canRemoveSelf"];
  const attendee = [...guest, ...ATTENDING, ...PREAUTHORIZED];
  const speaker = [...attendee, ...WRITING, ...PUBLISHING];
  const moderator: CapabilityName[] = [
    ...speaker,
    ...MANAGING_USERS,
    ...JOIN_CODES,
    ...MODERATING,
    ...DECORATING,
    "canUnBan",
  ];
  const roles = [
    byJoinCode(2, 3),
    BANNED,
    { name: "guest", capabilities: guest, moves: inAndOut(2) },
    { name: "attendee", capabilities: attendee, moves: inAndOut(3) },
    { name: "speaker", capabilities: speaker, moves: inAndOut(4) },
    { name: "moderator", capabilities: moderator, moves: everyMove(5) },
    ...superAdminAndEnforcer(6, [...moderator, "canChangeRoomDescription"]),
  ];
  return { roles, ownerRole: "super_admin", memberRole: "attendee" };
}

function multiOrg(): Template {
  const user: CapabilityName[] = [...ATTENDING, ...WRITING, "canRemoveSelf"];
  const admin = [...user, ...PUBLISHING, ...MANAGING_USERS];
  const ownOrg = (users: number, admins: number): RoleSketch["moves"] => ({
    0: [users, admins],
    [users]: [0, 1, admins],
    [admins]: [0, 1, users],
  });
  const superAdmin: CapabilityName[] = [
    ...admin,
    ...PREAUTHORIZED,
    ...MODERATING,
    ...DECORATING,
    "canChangeRoomDescription",
  ];
  const roles = [
    NO_ROLE,
    BANNED,
    { name: "org_a_user", capabilities: [...user, ...PREAUTHORIZED], moves: inAndOut(2) },
    { name: "org_b_user", capabilities: user, moves: inAndOut(3) },
    { name: "org_c_user", capabilities: user, moves: inAndOut(4) },
    { name: "org_a_admin", capabilities: [...admin, ...PREAUTHORIZED], moves: ownOrg(2, 5) },
    { name: "org_b_admin", capabilities: admin, moves: ownOrg(3, 6), maximum: 3 },
    { name: "org_c_admin", capabilities: admin, moves: ownOrg(4, 7), maximum: 3 },
    ...superAdminAndEnforcer(8, superAdmin, {
      ...everyMove(8),
      2: [0, 1, 5, 8],
      3: [0, 1, 6],
      4: [0, 1, 7],
      5: [0, 1, 2, 8],
      6: [0, 1, 3],
      7: [0, 1, 4],
      8: [0, 1, 2, 5],
    }),
  ];
  return { roles, ownerRole: "super_admin", memberRole: "org_a_user" };
}

function direct(): Template {
  const capabilities: CapabilityName[] = [
    ...CHATTING,
    ...DECORATING,
    "canEditOwnTopic",
    "canChangeRoomDescription",
    "canSendMLSReinitProposal",
  ];
  const roles = [NO_ROLE, BANNED, { name: "member", capabilities }];
  return { roles, ownerRole: "member", memberRole: "member", fixedMembership: true };
}

export const TEMPLATE_NAMES = ["cooperative", "strict", "moderated", "multi-org", "direct"] as const;
/** A ready-made set of roles. */
export type TemplateName = (typeof TEMPLATE_NAMES)[number];

export const templates: Readonly<Record<TemplateName, () => Template>> = {
  cooperative,
  strict,
  moderated,
  "multi-org": multiOrg,
  direct,
};
