// The state that goes with an invite, or answers a knock, so that a user outside a room can tell what it is.
import { authorizeByAuthEvents } from "../auth/rules.js";
import { MatrixApiError } from "../client/errors.js";
import { STRIPPED_STATE_TYPES } from "../client/format.js";
import { CREATE, MEMBER, type Pdu, type RoomEvent, type StateLookup } from "../event.js";
import type { MatrixRoom } from "../room/room.js";
import { type KeySource, Verifier } from "../room/verify.js";

export function previewOf(state: StateLookup, inviter?: string): Pdu[] {
  const settings = STRIPPED_STATE_TYPES.map((type) => state.get(type));
  return [...settings, inviter === undefined ? undefined : state.get(MEMBER, inviter)].flatMap(
    (event) => event?.pdu ?? [],
  );
}

/** The signed events that belong in a preview. Only the create event, which must be there, is checked by the rules. */
export async function verifyPreview(
  room: Pick<MatrixRoom, "id" | "version">,
  inputs: readonly unknown[],
  source: KeySource,
  inviter?: string,
): Promise<RoomEvent[]> {
  const belongs = ({ pdu }: RoomEvent): boolean => {
    if (pdu.type === MEMBER)
      return inviter !== undefined && pdu.state_key === inviter && pdu.sender === inviter;
    if (pdu.type === CREATE && authorizeByAuthEvents(room.version, pdu, [])) return false;
    return pdu.state_key === "" && STRIPPED_STATE_TYPES.includes(pdu.type);
  };
  const verifier = new Verifier(room, source);
  const byType = new Map<string, RoomEvent>();
  for (const input of inputs) {
    const event = await verifier.verify(input);
    if (!("refusal" in event) && belongs(event)) byType.set(event.pdu.type, event);
  }
  if (!byType.has(CREATE))
    throw new MatrixApiError("M_INVALID_PARAM", "the room's state lacks its signed create event");
  return [...byType.values()];
}
