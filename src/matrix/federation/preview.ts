// The state that goes with an invite, or answers a knock, so that a user outside a room can tell what it is.
import { authorizeByAuthEvents } from "../auth/rules.js";
import { MatrixApiError } from "../client/errors.js";
import { STRIPPED_STATE_TYPES } from "../client/format.js";
import { CREATE, MEMBER, type Pdu, type RoomEvent, type StateLookup } from "../event.js";
import type { MatrixRoom } from "../room/room.js";
import { type KeySource, Verifier } from "../room/verify.js";
import { RoomState } from "../state/room-state.js";

export function previewOf(state: StateLookup, inviters: readonly string[] = []): Pdu[] {
  const settings = STRIPPED_STATE_TYPES.map((type) => state.get(type));
  return [...settings, ...inviters.map((id) => state.get(MEMBER, id))].flatMap((event) => event?.pdu ?? []);
}

/** The signed events that belong in a preview. Only the create event, which must be there, is checked by the rules. */
export async function verifyPreview(
  room: Pick<MatrixRoom, "id" | "version">,
  inputs: readonly unknown[],
  source: KeySource,
  inviters: readonly string[] = [],
): Promise<RoomEvent[]> {
  const belongs = ({ pdu }: RoomEvent): boolean => {
    if (pdu.type === MEMBER) return pdu.state_key === pdu.sender && inviters.includes(pdu.sender);
    if (pdu.type === CREATE && authorizeByAuthEvents(room.version, pdu, [])) return false;
    return pdu.state_key === "" && STRIPPED_STATE_TYPES.includes(pdu.type);
  };
  const verifier = new Verifier(room, source);
  let state = RoomState.empty;
  for (const input of inputs) {
    const event = await verifier.verify(input);
    if (!("refusal" in event) && belongs(event)) state = state.with(event);
  }
  if (!state.get(CREATE))
    throw new MatrixApiError("M_INVALID_PARAM", "the room's state lacks its signed create event");
  return state.events();
}
