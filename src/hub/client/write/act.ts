// The way from a Matrix request to a room's policy.
import type { MatrixAction } from "../../../bridge/actions/action.js";
import { projectAction, translateAction } from "../../../bridge/actions/translate.js";
import { userOf } from "../../../bridge/room.js";
import type { CapabilityName } from "../../../components/capabilities.js";
import { forbidden } from "../../../matrix/client/errors.js";
import * as s from "../../../matrix/client/shape.js";
import { membershipOf } from "../../../matrix/event.js";
import type { Author } from "../../../matrix/room/local.js";
import { checkContent } from "../../../policy/content/check.js";
import { type ActionVerdict, inquire } from "../../../policy/content/inquiry.js";
import type { Sender } from "../../../policy/update.js";
import { applyUpdate } from "../../apply.js";
import { denial } from "../../errors.js";
import { checkStaying } from "../../mls/pending.js";
import type { RoomDraft } from "../../room/draft.js";
import type { Step } from "../../room/step.js";
import type { Foreign } from "../hooks.js";
import { notInRoom, type Session } from "../session.js";
import { membershipIn, uriOfRoom } from "../stored.js";

/** A caller's request, in the turn of the room that it is about. */
export interface Turn {
  readonly session: Session;
  readonly step: Step;
  readonly draft: RoomDraft;
  /** The Matrix room that was named, which may be one that the policy room has since replaced. */
  readonly roomId: string;
}

/** Runs `local` if the room's policy is the hub's, and `elsewhere` if it is not. */
export async function inRoom<A>(
  session: Session,
  roomId: string,
  local: (turn: Turn) => Promise<A>,
  elsewhere?: (foreign: Foreign) => Promise<A>,
): Promise<A> {
  const { store, rooms, hooks } = session.clients;
  const uri = await uriOfRoom(store.db, s.readParam(s.roomId, roomId, "roomId"));
  if (typeof uri === "string")
    return rooms.run(uri, async (step) => local({ session, step, draft: await step.room(), roomId }));
  if (elsewhere && hooks.foreign) return elsewhere(hooks.foreign);
  throw notInRoom(session.userId, roomId);
}

export function requireCurrent({ draft, roomId }: Turn): void {
  if (draft.bridged.matrix.id !== roomId) throw forbidden(`The room ${roomId} has been replaced`);
}

/** The caller as the policy knows it. Throws unless it has joined the room, and is not on its way out. */
export function joinedSender(turn: Turn): Sender {
  const { session, draft, roomId } = turn;
  requireCurrent(turn);
  const user = userOf(draft.bridged, session.userId);
  if (user === undefined || membershipOf(draft.bridged.matrix.state, session.userId) !== "join")
    throw notInRoom(session.userId, roomId);
  checkStaying(draft.standing, user);
  return { user, claims: session.claims };
}

export async function requireJoined({ clients, userId }: Session, roomId: string): Promise<void> {
  if ((await membershipIn(clients.store.db, roomId, userId)) !== "join") throw notInRoom(userId, roomId);
}

function requireAllowed(verdict: ActionVerdict): void {
  if (!verdict.allowed) throw denial(...verdict.violations);
}

/** For what changes no component. `deed` follows "may not". */
export function requireCapability(turn: Turn, capability: CapabilityName, deed: string): void {
  const { user } = joinedSender(turn);
  requireAllowed(inquire(turn.draft.standing.policy, user, (inquiry) => inquiry.require(capability, deed)));
}

/** Only an application service can give an event another time. */
export function authorOf({ session, step }: Turn): Author {
  return { ...step.author, now: session.service?.timestamp ?? step.now };
}

/** Translates an action, has the evaluator judge any update that it amounts to, and writes its events. */
export async function act(step: Step, draft: RoomDraft, action: MatrixAction): Promise<void> {
  const translation = translateAction(draft.bridged, action);
  if (translation.kind === "refused") throw forbidden(translation.message);
  if (translation.kind === "update") await applyUpdate(step, translation.update, action);
  else draft.project(projectAction(draft.bridged, action, step.author));
}

/** Throws unless the caller has joined the room, and may tell the others there this much. */
export async function checkSignal(
  session: Session,
  roomId: string,
  kind?: "typing" | "receipt",
): Promise<void> {
  const { store, rooms } = session.clients;
  await requireJoined(session, s.readParam(s.roomId, roomId, "roomId"));
  const uri = kind && (await uriOfRoom(store.db, roomId));
  if (typeof uri !== "string") return;
  await rooms.run(uri, async (step) => {
    const turn = { session, step, draft: await step.room(), roomId };
    if (kind === "typing") return requireCapability(turn, "canSendMessage", "write a message");
    const { user } = joinedSender(turn);
    requireAllowed(checkContent(turn.draft.standing.policy, user, { type: "send_read_receipt" }));
  });
}
