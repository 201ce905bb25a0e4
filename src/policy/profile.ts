import {
  APP_COMPONENTS_CAPABILITIES,
  CapabilityType,
  EarlyCapabilityType,
  ROOM_POLICY_CAPABILITIES,
  type Capability,
  type CapabilityName,
} from "../components/capabilities.js";
import type { ProfileName } from "../components/structs.js";
import type { Codec } from "../tls/codec.js";

/** The proposal types that have no fields for the policy to look at. */
export const BARE_PROPOSALS = ["update", "psk", "reinit", "group_context_extensions"] as const;
export type BareProposalType = (typeof BARE_PROPOSALS)[number];

/** Everything in which the two drafts' rules differ, other than their components. */
export interface Profile {
  readonly name: ProfileName;
  readonly capabilityType: Codec<Capability>;
  readonly capabilityValues: Readonly<Partial<Record<CapabilityName, number>>>;
  /** The role that stands for every non-participant, and in which nobody is listed. */
  readonly outsiderRole: number | undefined;
  /** The only index at which a role named `banned` is the banned role, if there is such a rule. */
  readonly bannedRole: number | undefined;
  /** With none, each role lists its moves. Otherwise a move is open to whoever holds its two roles' powers. */
  readonly powers: readonly CapabilityName[];
  /** Who must hold `needs.joinWithCode`: the outsider role, or the role that is joined. */
  readonly joinCodeHolder: "outsider" | "target";
  /** What limits a change of one's own role: the sender's claims, or the moves open to it. */
  readonly ownRoleLimit: "preauthorization" | "move";
  /** Whether a kick needs the move that would remove the user. */
  readonly kickNeedsMove: boolean;
  /** The capability for each action. An absent one is not asked for, or gives no way. */
  readonly needs: Readonly<
    Record<
      "ban" | "joinIfPreauthorized" | "joinWithCode" | "changeOwnRole" | "removeOwnClient",
      CapabilityName
    > &
      Partial<
        Record<
          | BareProposalType
          | "addAsBanned"
          | "removeBanned"
          | "grantVoice"
          | "revokeVoice"
          | "external"
          | "joiner",
          CapabilityName
        >
      >
  >;
}

const roomPolicy: Profile = {
  name: "room-policy",
  capabilityType: CapabilityType,
  capabilityValues: ROOM_POLICY_CAPABILITIES,
  outsiderRole: 0,
  bannedRole: 1,
  powers: [],
  joinCodeHolder: "outsider",
  ownRoleLimit: "preauthorization",
  kickNeedsMove: false,
  needs: {
    ban: "canBan",
    joinIfPreauthorized: "canJoinIfPreauthorized",
    joinWithCode: "canUseJoinCode",
    changeOwnRole: "canChangeOwnRole",
    removeOwnClient: "canRemoveOwnClient",
    reinit: "canSendMLSReinitProposal",
    group_context_extensions: "canChangeMlsOperationalPolicies",
  },
};

const appComponents: Profile = {
  name: "app-components-00",
  capabilityType: EarlyCapabilityType,
  capabilityValues: APP_COMPONENTS_CAPABILITIES,
  outsiderRole: undefined,
  bannedRole: undefined,
  powers: [
    "canAddParticipant",
    "canRemoveParticipant",
    "canCreateJoinLink",
    "canUnBan",
    "canKick",
    "canRevokeVoice",
    "canGrantVoice",
    "canAcceptKnock",
    "canChangeUserRole",
    "canDeleteAnyMessage",
    "canChangeRoomSubject",
    "canChangeRoomAvatar",
    "canChangeOtherPolicyAttribute",
    "canDestroyRoom",
    "canSendMLSReinitProposal",
  ],
  joinCodeHolder: "target",
  ownRoleLimit: "move",
  kickNeedsMove: true,
  needs: {
    ban: "canRemoveParticipant",
    addAsBanned: "canRemoveParticipant",
    removeBanned: "canUnBan",
    grantVoice: "canGrantVoice",
    revokeVoice: "canRevokeVoice",
    joinIfPreauthorized: "canAddSelf",
    joinWithCode: "canUseJoinLink",
    changeOwnRole: "canChangeUserRole",
    removeOwnClient: "canRemoveSelf",
    update: "canSendMLSUpdateProposal",
    psk: "canSendMLSPSKProposal",
    reinit: "canSendMLSReinitProposal",
    group_context_extensions: "canChangeOtherPolicyAttribute",
    external: "canSendMLSExternalProposal",
    joiner: "canSendMLSExternalCommit",
  },
};

export const profiles: Readonly<Record<ProfileName, Profile>> = {
  "room-policy": roomPolicy,
  "app-components-00": appComponents,
};
