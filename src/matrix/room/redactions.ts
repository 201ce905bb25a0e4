import { PowerLevels } from "../auth/levels.js";
import { CREATE, type RoomEvent, type StateLookup } from "../event.js";
import { serverOf } from "../identifiers.js";
import { redact } from "../redaction.js";
import type { RoomState } from "../state/room-state.js";
import { keyOf } from "../state/tree.js";
import type { RoomVersion } from "../versions.js";
import type { Redaction } from "./room.js";

/** What an accepted redaction, sent in `state`, does to its target: `undefined` if it has no effect. */
export function applyRedaction(
  version: RoomVersion,
  redaction: RoomEvent,
  state: StateLookup,
  target: RoomEvent,
): Redaction | undefined {
  // As in Synapse. Up to version 10 a redacted create event would lose the room's version and `m.federate`.
  if (target.pdu.type === CREATE) return undefined;
  const { sender } = redaction.pdu;
  const levels = new PowerLevels(version, state);
  const mayRedact =
    serverOf(sender) === serverOf(target.pdu.sender) || levels.ofUser(sender) >= levels.named("redact");
  return mayRedact
    ? { event: { id: target.id, pdu: redact(version, target.pdu) }, by: redaction.id }
    : undefined;
}

/** The state with the redacted form of the event in its place, if the state holds that event. */
export function withRedacted(state: RoomState, { event }: Pick<Redaction, "event">): RoomState {
  return state.get(event.pdu.type, keyOf(event))?.id === event.id ? state.with(event) : state;
}
