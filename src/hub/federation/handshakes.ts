// The resident's side of a remote user's join, knock or leave, and the invited server's side of an invite.
import { projectAction, translateAction } from "../../bridge/actions/translate.js";
import { isAccountId } from "../../bridge/user-ids.js";
import { throwIfRefused } from "../../matrix/auth/refusal.js";
import { authorizeInState } from "../../matrix/auth/rules.js";
import { forbidden, MatrixApiError } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import { MEMBER, type RoomEvent } from "../../matrix/event.js";
import { previewOf, verifyPreview } from "../../matrix/federation/preview.js";
import { type Handshake, MAX_LISTED } from "../../matrix/federation/requests.js";
import { serverOf } from "../../matrix/identifiers.js";
import type { JsonObject } from "../../matrix/json.js";
import { eventTemplate } from "../../matrix/room/local.js";
import { type KeySource, Verifier } from "../../matrix/room/verify.js";
import { countersignEvent } from "../../matrix/signing.js";
import { ROOM_VERSIONS } from "../../matrix/versions.js";
import { applyUpdate } from "../apply.js";
import { invitersOf, spread } from "./fan-out.js";
import { Intake, type Receipt, type RoomName } from "./intake.js";
import type { Link } from "./link.js";
import { isResident, noteFromOutside, requireResident } from "./outside.js";
import { parcelFor } from "./parcels.js";
import { pdusOf, Reader, requireAllowed } from "./reads.js";
import type { Governed, Turn } from "./turn.js";

interface Submission {
  readonly roomId: string;
  readonly eventId: string;
  readonly body: JsonObject;
}

const invalid = (message: string): MatrixApiError => new MatrixApiError("M_INVALID_PARAM", message);

function incompatible(room_version: string): MatrixApiError {
  const message = `room version ${room_version} is not supported on both servers`;
  return new MatrixApiError("M_INCOMPATIBLE_ROOM_VERSION", message, { extra: { room_version } });
}

/** A join that the policy allows lists and invites the user. A leave changes the policy only once its event has come. */
async function consult({ step, draft }: Governed, type: Handshake, sender: string): Promise<void> {
  const action = { type, sender };
  const translation = translateAction(draft.bridged, action);
  if (translation.kind === "refused") throw forbidden(translation.message);
  if (type !== "join") return;
  if (translation.kind === "update") await applyUpdate(step, translation.update, action);
  else draft.project(projectAction(draft.bridged, action, step.author));
}

export function makeTemplate(
  { rooms }: Link,
  origin: string,
  membership: Handshake,
  {
    roomId,
    userId,
    ver = ["1"],
  }: { readonly roomId: string; readonly userId: string; readonly ver?: readonly string[] },
): Promise<JsonObject> {
  if (serverOf(userId) !== origin) throw forbidden(`${origin} does not speak for ${userId}`);
  return rooms.run(roomId, async (turn) => {
    requireResident(turn);
    requireAllowed(turn, origin);
    const { version } = turn.matrix;
    if (membership !== "leave" && !ver.includes(version.id)) throw incompatible(version.id);
    if (turn.governed) await consult(turn.governed, membership, userId);
    const draft = { type: MEMBER, sender: userId, state_key: userId, content: { membership } };
    const event = eventTemplate(turn.matrix, draft, turn.author.now);
    throwIfRefused(
      authorizeInState(version, { ...event, hashes: { sha256: "" }, signatures: {} }, turn.matrix.state),
    );
    return { room_version: version.id, event: { ...event, origin: turn.serverName } };
  });
}

async function verifyMember(
  room: RoomName,
  input: unknown,
  keys: KeySource,
  expected: { readonly eventId: string; readonly membership: string; readonly origin: string },
): Promise<RoomEvent> {
  const { eventId, membership, origin } = expected;
  const event = await new Verifier(room, keys).verify(input);
  if ("refusal" in event) throw invalid(event.refusal.message);
  const { type, content, sender } = event.pdu;
  if (event.id !== eventId) throw invalid(`the event's ID is ${event.id}, not ${eventId}`);
  if (type !== MEMBER || content.membership !== membership)
    throw invalid(`the event's membership is not ${membership}`);
  if (serverOf(sender) !== origin) throw invalid(`${origin} does not speak for ${sender}`);
  return event;
}

/** Passes an accepted event on for its server, which does not know the room's others. Anything less stores nothing. */
function relay(turn: Turn, event: RoomEvent, receipt: Receipt): void {
  requireResident(turn);
  if (receipt.refusal) throw forbidden(receipt.refusal.message);
  if (receipt.status === "waiting") throw invalid("the event follows events that this server does not have");
  if ("processed" in receipt)
    return void turn.outbox.push(...spread(turn.matrix, receipt.processed, turn.author, turn.standing));
  if (turn.matrix.state.get(MEMBER, event.pdu.sender)?.id !== event.id)
    throw forbidden(`${event.id} is not the membership of ${event.pdu.sender}`);
}

/** What happened between a template and its join was not sent to the newcomer, and perhaps nothing more will be. */
async function sendConcurrent(
  link: Link,
  origin: string,
  { id: joinId, pdu }: RoomEvent,
  view: Turn,
): Promise<void> {
  const ids = view.matrix.extremities.map(({ id }) => id).filter((id) => id !== joinId);
  if (ids.length === 0) return;
  const pdus = await (await Reader.open(link, view.matrix.id, serverOf(pdu.sender))).pdus(ids);
  await link.rooms.run(view.matrix.id, ({ outbox, author }) => {
    outbox.push(...pdus.map((one) => parcelFor(origin, author.now, { pdu: one })));
  });
}

export async function acceptMembership(
  link: Link,
  origin: string,
  membership: Handshake,
  { roomId, eventId, body }: Submission,
): Promise<JsonObject> {
  const { matrix } = await link.rooms.view(roomId);
  const intake = new Intake(link, matrix, origin);
  const event = await verifyMember(matrix, body, intake.keys, { eventId, membership, origin });
  if (event.pdu.state_key !== event.pdu.sender) throw invalid("the event's state_key is not its sender");
  await intake.place(event, (turn, receipt) => relay(turn, event, receipt));
  await intake.release();
  if (membership === "leave") return {};
  const view = await link.rooms.view(roomId);
  if (membership === "knock") return { knock_room_state: previewOf(view.matrix.state) };
  await sendConcurrent(link, origin, event, view);
  const { state, authChain } = await (await Reader.open(link, roomId, origin)).state(event.id);
  return { event: event.pdu, state: pdusOf(state), auth_chain: pdusOf(authChain), members_omitted: false };
}

export async function acceptInvite(
  link: Link,
  origin: string,
  { roomId, eventId, body }: Submission,
): Promise<JsonObject> {
  const { serverName, key } = link.context;
  const shape = s.object(
    { room_version: s.label, event: s.anyObject, invite_room_state: s.listOf(s.anyObject, MAX_LISTED) },
    {},
  );
  const given = s.readBody(shape, body, "body");
  const version = ROOM_VERSIONS.find(({ id }) => id === given.room_version);
  if (!version) throw incompatible(given.room_version);
  const [room, keys] = [{ id: roomId, version }, link.peers.keysFor(origin)];
  const { pdu } = await verifyMember(room, given.event, keys, { eventId, membership: "invite", origin });
  if (!isAccountId(pdu.state_key ?? "", serverName))
    throw invalid(`the event's state_key is no user of ${serverName}`);
  const inviters = invitersOf(pdu).filter((id) => serverOf(id) === origin);
  const preview = await verifyPreview(room, given.invite_room_state, keys, inviters);
  const event = countersignEvent(version, pdu, key);
  const note = async (turn: Turn): Promise<void> => {
    if (turn.standing) throw forbidden("only the hub invites to its rooms");
    // A server that is in the room gets the invite in a transaction, and checks it by the rules.
    if (isResident(turn)) requireAllowed(turn, origin);
    else await noteFromOutside(turn, event, preview);
  };
  await link.rooms.run(roomId, note, version.id);
  return { event: event.pdu };
}
