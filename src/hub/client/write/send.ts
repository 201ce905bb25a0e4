// Sending and redacting events.
import { relayIfNeeded } from "../../../bridge/relay.js";
import { validateContent } from "../../../matrix/client/content/validate.js";
import { ANNOTATION, relationOf } from "../../../matrix/client/relations/relation.js";
import { checkRelation } from "../../../matrix/client/relations/validity.js";
import { parseReason } from "../../../matrix/client/requests/rooms.js";
import * as s from "../../../matrix/client/shape.js";
import { type EventDraft, REDACTION } from "../../../matrix/event.js";
import type { JsonObject } from "../../../matrix/json.js";
import { appendEvents, appendRedaction } from "../../../matrix/room/local.js";
import { roomVersion } from "../../../matrix/versions.js";
import { eventOf, readMatrixRoom } from "../../../store/read-events.js";
import { denial } from "../../errors.js";
import { asAuthored } from "../author.js";
import { noteActivity } from "../ephemeral/presence.js";
import type { EventWrite, Foreign } from "../hooks.js";
import { acceptedEvents, noSuchEvent } from "../read/reader.js";
import { Sight } from "../read/sight.js";
import { notInRoom, type Session } from "../session.js";
import { earlierAnswer, keepAnswer, transactionKey } from "../transactions.js";
import { authorOf, inRoom, joinedSender, requireJoined, type Turn } from "./act.js";
import { judgeEvent } from "./judge.js";
import { releaseState } from "./redact-state.js";

async function checkOwnRelation(
  { clients, userId }: Session,
  roomId: string,
  event: EventDraft,
): Promise<void> {
  const { type, target } = relationOf(event.content);
  if (target === undefined) return;
  const {
    store: { db },
    hub: { serverName },
  } = clients;
  const parent = (await acceptedEvents(db, roomId, [target])).get(target);
  const isSeen = parent && (await Sight.of(db, roomId, userId)).sees(parent);
  const reactions = db
    .selectFrom("relations")
    .innerJoin("events", "events.position", "relations.position")
    .select(["event_id", "pdu"])
    .where((eb) => eb.and({ target, rel_type: ANNOTATION, author: userId }));
  const siblings = type === ANNOTATION ? await reactions.execute() : [];
  checkRelation(
    event,
    isSeen ? asAuthored(parent.pdu, serverName) : undefined,
    siblings.map((row) => asAuthored(eventOf(row).pdu, serverName)),
  );
}

async function requireAllowed({ step, draft }: Turn, event: EventDraft): Promise<void> {
  const violations = await judgeEvent(step.db, draft, event, undefined, { mayRedactState: true });
  if (violations.length > 0) throw denial(...violations);
}

async function appendMessage(turn: Turn, event: EventDraft): Promise<void> {
  const { draft, session, roomId } = turn;
  await checkOwnRelation(session, roomId, event);
  await requireAllowed(turn, event);
  draft.append(appendEvents(draft.bridged.matrix, [relayIfNeeded(draft.bridged, event)], authorOf(turn)));
}

async function appendOwnRedaction(turn: Turn, event: EventDraft, targetId: string): Promise<void> {
  const { step, draft, roomId } = turn;
  const target = (await acceptedEvents(step.db, roomId, [targetId])).get(targetId);
  if (!target) throw noSuchEvent(targetId);
  await requireAllowed(turn, event);
  if (target.state_key !== null) await releaseState(turn, target);
  const { sender, content } = relayIfNeeded(draft.bridged, event, target.pdu.sender !== event.sender);
  draft.append(appendRedaction(draft.bridged.matrix, { sender, target, content }, authorOf(turn)));
}

/** Sends an event to a room whose policy is another server's to apply. */
export async function sendElsewhere(
  session: Session,
  foreign: Foreign,
  roomId: string,
  event: EventDraft,
  write: EventWrite = () => Promise.resolve(),
): Promise<string> {
  const { clients, userId, service } = session;
  await requireJoined(session, roomId);
  const room = await readMatrixRoom(clients.store.db, roomId);
  if (!room) throw notInRoom(userId, roomId);
  validateContent(event, roomVersion(room.version));
  await checkOwnRelation(session, roomId, event);
  return foreign.send(roomId, event, { now: service?.timestamp ?? clients.hub.now(), write });
}

/** `path` is that of the request after the room's ID, without its transaction ID. */
async function submit(
  session: Session,
  roomId: string,
  event: EventDraft,
  path: readonly string[],
  txnId?: string,
): Promise<JsonObject> {
  const { clients, userId: user_id, deviceId: device_id } = session;
  const key = txnId === undefined ? undefined : transactionKey(session, [roomId, ...path], txnId);
  const write: EventWrite = async (transaction, event_id) => {
    if (txnId !== undefined)
      await transaction.db
        .insertInto("sent_events")
        .values({ event_id, user_id, device_id, txn_id: txnId })
        .execute();
    await noteActivity(session, transaction);
  };
  const here = (turn: Turn): Promise<string> =>
    turn.step.once(key === undefined ? undefined : { key }, async () => {
      joinedSender(turn);
      validateContent(event, turn.draft.bridged.matrix.version);
      await (event.redacts === undefined
        ? appendMessage(turn, event)
        : appendOwnRedaction(turn, event, event.redacts));
      const id = turn.draft.events.at(-1)?.event.id ?? "";
      turn.step.write((transaction) => write(transaction, id));
      return id;
    });
  const elsewhere = async (foreign: Foreign): Promise<string> =>
    (key === undefined ? undefined : await earlierAnswer(clients.store, key)) ??
    sendElsewhere(session, foreign, roomId, event, async (transaction, id) => {
      if (key !== undefined) await keepAnswer(transaction, key, id, clients.hub.now());
      await write(transaction, id);
    });
  return { event_id: await inRoom(session, roomId, here, elsewhere) };
}

function redactionOf({ userId: sender }: Session, redacts: string, body: JsonObject): EventDraft {
  const reason = parseReason(body);
  return { type: REDACTION, sender, redacts, content: reason === undefined ? {} : { reason } };
}

export function send(
  session: Session,
  roomId: string,
  type: string,
  content: JsonObject,
  txnId?: string,
): Promise<JsonObject> {
  s.readJson(s.anyObject, content, "content");
  const event =
    type === REDACTION
      ? redactionOf(session, s.readJson(s.eventId, content.redacts, "content.redacts"), content)
      : { type, sender: session.userId, content };
  return submit(session, roomId, event, ["send", type], txnId);
}

export function redact(
  session: Session,
  roomId: string,
  eventId: string,
  body: JsonObject,
  txnId?: string,
): Promise<JsonObject> {
  const event = redactionOf(session, s.readParam(s.eventId, eventId, "eventId"), body);
  return submit(session, roomId, event, ["redact", eventId], txnId);
}
