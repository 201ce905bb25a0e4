import { opaque, struct, uint32, vector, type Codec, type ValueOf } from "../tls/index.js";

export const UserRolePair = struct("UserRolePair", { user: opaque, role_index: uint32 });
export const UserindexRolePair = struct("UserindexRolePair", { user_index: uint32, role_index: uint32 });

export const ParticipantListData = struct("ParticipantListData", { participants: vector(UserRolePair) });
/** The `participant_list` component. */
export type ParticipantListData = ValueOf<typeof ParticipantListData>;

const changedRoleParticipants = vector(UserindexRolePair);
const removedIndices = vector(uint32);
const addedParticipants = vector(UserRolePair);

export const ParticipantListUpdate = struct("ParticipantListUpdate", {
  changedRoleParticipants,
  removedIndices,
  addedParticipants,
});
/** A change to the participant list. Its indexes refer to the list at the start of the epoch. */
export type ParticipantListUpdate = ValueOf<typeof ParticipantListUpdate>;

/** The same fields in another order. */
export const EarlyParticipantListUpdate: Codec<ParticipantListUpdate> = struct("ParticipantListUpdate", {
  removedIndices,
  changedRoleParticipants,
  addedParticipants,
});
