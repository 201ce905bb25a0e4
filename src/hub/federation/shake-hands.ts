// The calling side of a join, knock or leave: a template from a server in the room, signed and sent back.
import * as s from "../../matrix/client/shape.js";
import { CREATE, type EventDraft, MEMBER, type RoomEvent } from "../../matrix/event.js";
import { verifyPreview } from "../../matrix/federation/preview.js";
import { type Handshake, MAX_LISTED } from "../../matrix/federation/requests.js";
import { type JsonObject, pick } from "../../matrix/json.js";
import { joinRemoteRoom } from "../../matrix/room/join.js";
import { emptyRoom } from "../../matrix/room/room.js";
import { signEvent } from "../../matrix/signing.js";
import { ROOM_VERSIONS, roomVersion } from "../../matrix/versions.js";
import { writeEvents } from "../../store/write-events.js";
import { catchUp } from "./catch-up.js";
import { Intake, type RoomName } from "./intake.js";
import type { Link } from "./link.js";
import { checkSameRoom, isResident, noteFromOutside } from "./outside.js";
import { badGateway } from "./peers.js";
import type { Turn } from "./turn.js";
import { arrived, forgetBelow } from "./waiting.js";

const TEMPLATE = s.object(
  {
    room_version: s.label,
    event: s.object(
      {
        room_id: s.roomId,
        type: s.oneOf(MEMBER),
        sender: s.userId,
        state_key: s.userId,
        content: s.anyObject,
        depth: s.count,
        prev_events: s.listOf(s.eventId, MAX_LISTED),
        auth_events: s.listOf(s.eventId, MAX_LISTED),
      },
      {},
    ),
  },
  {},
);

/** Of a template, only its place in the graph is signed. The content is our own. */
async function signTemplate(
  { peers, context }: Link,
  server: string,
  roomId: string,
  membership: Handshake,
  draft: EventDraft,
): Promise<{ room: RoomName; event: RoomEvent }> {
  const { sender: userId } = draft;
  const ver = membership === "leave" ? undefined : ROOM_VERSIONS.map(({ id }) => id);
  const answer = await peers.ask(server, { endpoint: `make_${membership}`, roomId, userId, ver }, TEMPLATE);
  const { room_id, sender, state_key, content } = answer.event;
  if (room_id !== roomId || sender !== userId || state_key !== userId || content.membership !== membership)
    throw badGateway(server, `gave a template for something other than this ${membership}`);
  const version = roomVersion(answer.room_version);
  const vouching = membership === "join" ? pick(content, ["join_authorised_via_users_server"]) : {};
  const template = {
    ...answer.event,
    content: { ...draft.content, ...vouching },
    origin_server_ts: context.now(),
  };
  return { room: { id: roomId, version }, event: signEvent(version, template, context.key) };
}

/** Stores the state that came with a join, unless this server is in the room already. Says whether it did. */
async function enter(
  link: Link,
  server: string,
  room: RoomName,
  join: RoomEvent,
  answer: JsonObject,
): Promise<boolean> {
  const events = s.listOf(s.anyObject, link.limits.stateEvents);
  const given = s.readOr(s.object({ state: events, auth_chain: events }, {}), answer, ({ path, problem }) =>
    badGateway(server, `gave a bad answer to send_join: ${path.join(".")} ${problem}`),
  );
  const remote = { state: given.state, authChain: given.auth_chain, event: join.pdu };
  const joined = await joinRemoteRoom(
    emptyRoom(room.id, room.version.id),
    remote,
    link.peers.keysFor(server),
  );
  const { outliers, room: next } = joined;
  const store = (turn: Turn): boolean => {
    checkSameRoom(turn, next.state);
    if (isResident(turn)) return false;
    const changes = turn.matrix.state.changesTo(next.state);
    const entry = { room_id: room.id, depth: join.pdu.depth };
    turn.writes.push(async (transaction) => {
      const { db } = transaction;
      const events = joined.events.map((processed) => ({ ...processed, changes }));
      await writeEvents(transaction, { uri: null, room: next, events, outliers });
      await forgetBelow(db, room.id, "depth", entry.depth);
      await arrived(
        db,
        room.id,
        [...outliers, join].map(({ id }) => id),
      );
      await db
        .insertInto("room_entries")
        .values(entry)
        .onConflict((conflict) => conflict.column("room_id").doUpdateSet(entry))
        .execute();
    });
    return true;
  };
  return link.rooms.run(room.id, store, room.version.id);
}

/** Stores a knock or a leave in a room that this server is not in. Says whether it is not. */
async function note(
  link: Link,
  server: string,
  room: RoomName,
  event: RoomEvent,
  answer: JsonObject,
): Promise<boolean> {
  const { knock_room_state: state } = s.readJson(
    s.object({}, { knock_room_state: s.listOf(s.anyObject, MAX_LISTED) }),
    answer,
    "body",
  );
  const preview = state && (await verifyPreview(room, state, link.peers.keysFor(server)));
  const store = async (turn: Turn): Promise<boolean> => {
    if (isResident(turn)) return false;
    if (preview ?? turn.matrix.state.get(CREATE)) await noteFromOutside(turn, event, preview);
    return true;
  };
  return link.rooms.run(room.id, store, room.version.id);
}

export async function shakeHands(
  link: Link,
  server: string,
  roomId: string,
  membership: Handshake,
  draft: EventDraft,
): Promise<void> {
  const { room, event: signed } = await signTemplate(link, server, roomId, membership, draft);
  const request = { endpoint: `send_${membership}`, roomId, eventId: signed.id, body: signed.pdu } as const;
  const answer = await link.peers.ask(server, request, s.anyObject);
  // A restricted join comes back with its authoriser's signature. Nothing else of that copy is taken.
  const signatures = s.object({ signatures: s.mapOf(s.text, s.mapOf(s.text, s.text)) }, {});
  const added = signatures.is(answer.event) ? answer.event.signatures : {};
  const event = { id: signed.id, pdu: { ...signed.pdu, signatures: { ...added, ...signed.pdu.signatures } } };

  const intake = new Intake(link, room, server);
  const isStored = await (membership === "join" ? enter : note)(link, server, room, event, answer);
  if (!isStored && (await intake.take(event.pdu)).status === "waiting")
    // It has taken effect there. If its parents cannot be had now, the outbox fetches them later.
    await link.peers.timed((signal) => catchUp(link, roomId, server, signal)).catch(() => undefined);
  await intake.release();
}
