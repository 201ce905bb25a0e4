import { actionOfEvent } from "../../../bridge/actions/from-event.js";
import { AVATAR, ENCRYPTION, NAME, TOPIC } from "../../../bridge/names.js";
import { isReservedId } from "../../../bridge/user-ids.js";
import { forbidden } from "../../../matrix/client/errors.js";
import { MEMBER, type RoomEvent, SERVER_ACL } from "../../../matrix/event.js";
import { act, type Turn } from "./act.js";
import { requireFreeState } from "./free-state.js";
import { checkProfileChange } from "./own-profile.js";

/** Makes sure that the room's state still follows its policy once this event has lost its content, or throws. */
export async function releaseState(turn: Turn, { id, pdu }: RoomEvent): Promise<void> {
  const { session, step, draft } = turn;
  const { type, state_key = "" } = pdu;
  const { state } = draft.bridged.matrix;
  const isCurrent = state.get(type, state_key)?.id === id;
  if (type === MEMBER) {
    // A ghost's role is in its member event.
    if (isCurrent && isReservedId(state_key, step.context.serverName))
      throw forbidden(`The membership of ${state_key} follows the room's policy, and cannot be redacted`);
    if (isCurrent && state_key === session.userId) checkProfileChange(turn, pdu.content, {});
  } else if ([NAME, TOPIC, AVATAR].includes(type)) {
    const clearing = actionOfEvent({ type, state_key, sender: session.userId, content: {} }, state);
    if (isCurrent && clearing) await act(step, draft, { ...clearing, claims: session.claims });
  } else {
    requireFreeState(turn, type);
    if (isCurrent && [ENCRYPTION, SERVER_ACL].includes(type))
      throw forbidden(`Replace the ${type}: it cannot be redacted`);
  }
}
