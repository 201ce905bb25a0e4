import { HISTORY_VISIBILITY, MEMBER, membershipOf, type RoomEvent, type StateLookup } from "./event.js";
import { serverOf } from "./identifiers.js";
import type { Json } from "./json.js";
import type { RoomState } from "./state/room-state.js";

/** Whether a setting shows an event to a user who had this membership then. */
export function visibilityAllows(
  visibility: Json | undefined,
  membership: Json | undefined,
  joinedLater: boolean,
): boolean {
  if (visibility === "world_readable" || membership === "join") return true;
  if (visibility === "invited") return membership === "invite";
  // Whatever is absent or not understood counts as `shared`.
  return visibility !== "joined" && joinedLater;
}

/** An event that changes the visibility may be seen under the old setting or the new. */
function visibilitiesAt({ pdu }: RoomEvent, stateBefore: StateLookup): (Json | undefined)[] {
  const before = stateBefore.get(HISTORY_VISIBILITY)?.pdu.content.history_visibility;
  const isChange = pdu.type === HISTORY_VISIBILITY && pdu.state_key === "";
  return isChange ? [before, pdu.content.history_visibility] : [before];
}

/**
 * Whether history visibility lets a user see an event. Of `stateBefore`, only the visibility and the user's
 * membership are read. `joinedLater` says whether the user was joined at any time after the event.
 */
export function canUserSee(
  event: RoomEvent,
  stateBefore: StateLookup,
  user: string,
  joinedLater: boolean,
): boolean {
  const { type, state_key, content } = event.pdu;
  const memberships = [
    membershipOf(stateBefore, user),
    ...(type === MEMBER && state_key === user ? [content.membership] : []),
  ];
  return visibilitiesAt(event, stateBefore).some((visibility) =>
    memberships.some((membership) => visibilityAllows(visibility, membership, joinedLater)),
  );
}

/** Whether a server that is in the room now may be given an event unredacted. */
export function canServerSee(event: RoomEvent, stateBefore: RoomState, serverName: string): boolean {
  if (visibilitiesAt(event, stateBefore).some((visibility) => visibilityAllows(visibility, "leave", true)))
    return true;
  return stateBefore
    .with(event)
    .events(MEMBER)
    .some(
      ({ pdu: { state_key: user = "" } }) =>
        serverOf(user) === serverName && canUserSee(event, stateBefore, user, true),
    );
}
