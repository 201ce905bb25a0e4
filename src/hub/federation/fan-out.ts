// Which servers are told of an event.
import { userOfId } from "../../bridge/user-ids.js";
import { MEMBER, membershipOf, type Pdu, REDACTION } from "../../matrix/event.js";
import { previewOf } from "../../matrix/federation/preview.js";
import { hasJoined, joinedServers } from "../../matrix/federation/servers.js";
import { serverOf } from "../../matrix/identifiers.js";
import { redact } from "../../matrix/redaction.js";
import type { Author } from "../../matrix/room/local.js";
import type { MatrixRoom, ProcessedEvent, RoomStep } from "../../matrix/room/room.js";
import { isServerAllowed } from "../../matrix/server-acl.js";
import type { RoomState } from "../../matrix/state/room-state.js";
import type { OutboxEntry } from "../../store/outbox.js";
import { asAuthored } from "../client/author.js";
import { mayUse } from "../mls/pending.js";
import type { Standing } from "../room/standing.js";
import { parcelFor } from "./parcels.js";

/** Whether the policy, if there is one here, lets a remote user be given the room's messages. */
export function mayHear(standing: Standing | undefined, serverName: string, id: string): boolean {
  if (!standing) return true;
  const user = userOfId(id, serverName);
  return user !== undefined && mayUse(standing, user, "canReceiveMessage");
}

/** The other servers that have a joined user, and that the ACL allows. */
export function audienceOf(state: RoomState, serverName: string): string[] {
  return joinedServers(state).filter((server) => server !== serverName && isServerAllowed(state, server));
}

/** The server of a user whose invite, knock or ban this event ends, or who has just entered. It may have nobody joined. */
function concerned({ event: { pdu }, stateBefore }: ProcessedEvent): string[] {
  const { type, state_key: user, content, sender } = pdu;
  if (type !== MEMBER || user === undefined || content.membership === "invite") return [];
  return sender === user || membershipOf(stateBefore, user) !== "leave" ? [serverOf(user)] : [];
}

/** The sender of an invite, and the user in whose name a hub's service user sent it. */
export function invitersOf(pdu: Pdu): string[] {
  return [...new Set([pdu.sender, asAuthored(pdu, serverOf(pdu.sender)).sender])];
}

/** Takes an accepted event to the room's servers. One whose users may not receive it gets it redacted, to keep its graph whole. */
export function spread(
  room: MatrixRoom,
  processed: ProcessedEvent,
  { key: { serverName }, now }: Author,
  standing: Standing | undefined,
): OutboxEntry[] {
  const { event, stateBefore } = processed;
  const isReached = (server: string): boolean =>
    server !== serverName && isServerAllowed(stateBefore, server);
  const isForAll = event.pdu.state_key !== undefined || event.pdu.type === REDACTION;
  const formFor = (server: string): Pdu =>
    isForAll || hasJoined(stateBefore, server, (user) => mayHear(standing, serverName, user))
      ? event.pdu
      : redact(room.version, event.pdu);
  const servers = new Set([
    ...audienceOf(stateBefore, serverName),
    ...concerned(processed).filter(isReached),
  ]);
  const entries = [...servers].map((server) => parcelFor(server, now, { pdu: formFor(server) }));

  const { type, state_key: target = "", content } = event.pdu;
  if (type !== MEMBER || content.membership !== "invite" || !isReached(serverOf(target))) return entries;
  const body = {
    room_version: room.version.id,
    event: event.pdu,
    invite_room_state: previewOf(room.state, invitersOf(event.pdu)),
  };
  return [
    ...entries,
    parcelFor(serverOf(target), now, { invite: { roomId: room.id, eventId: event.id, body } }),
  ];
}

/** Spreads the events of a step that this server wrote. */
export function announce(
  { room, events }: RoomStep,
  author: Author,
  standing: Standing | undefined,
): OutboxEntry[] {
  return events
    .filter(
      ({ status, event }) => status === "accepted" && serverOf(event.pdu.sender) === author.key.serverName,
    )
    .flatMap((processed) => spread(room, processed, author, standing));
}
