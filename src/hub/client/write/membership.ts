import type { MatrixAction } from "../../../bridge/actions/action.js";
import { reasonField } from "../../../bridge/member-content.js";
import { blocksInvites, INVITE_PERMISSION } from "../../../matrix/client/account-data.js";
import { forbidden, MatrixApiError, notFound } from "../../../matrix/client/errors.js";
import { memberProfile } from "../../../matrix/client/profiles.js";
import {
  parseReason,
  parseRoomIdOrAlias,
  parseTargetedAction,
} from "../../../matrix/client/requests/rooms.js";
import * as s from "../../../matrix/client/shape.js";
import { MEMBER, membershipOf } from "../../../matrix/event.js";
import type { JsonObject } from "../../../matrix/json.js";
import { appendEvents } from "../../../matrix/room/local.js";
import { loadMatrixRoom } from "../../room/load.js";
import { resolveAlias } from "../directory/aliases.js";
import { notInRoom, type Session } from "../session.js";
import { membershipIn, uriOfRoom } from "../stored.js";
import { accountDataOf } from "../user/account-data.js";
import { userExists } from "../user/devices.js";
import { profileOf } from "../user/profiles.js";
import { act, inRoom, requireCapability, requireCurrent, requireJoined, type Turn } from "./act.js";

/** An action about one user's membership, with what the hub knows of that user added. */
export async function changeMembership(turn: Turn, action: MatrixAction): Promise<void> {
  const { session, step, draft } = turn;
  requireCurrent(turn);
  if (draft.standing.group && "reason" in action && action.reason)
    throw forbidden("An MLS room takes no plaintext; leave the reason out");
  // Neither changes anything if it holds already, which is no reason to let just anyone ask for it.
  if (
    (action.type === "ban" || action.type === "invite") &&
    membershipOf(draft.bridged.matrix.state, action.target) === action.type
  )
    requireCapability(
      turn,
      action.type === "ban" ? "canBan" : "canAddParticipant",
      `${action.type} ${action.target}`,
    );
  const profile =
    action.type === "invite" ? { profile: memberProfile(await profileOf(step.db, action.target)) } : {};
  await act(step, draft, { ...action, ...profile, claims: session.claims });
  if (
    action.type === "invite" &&
    blocksInvites(await accountDataOf(step.db, action.target, "", INVITE_PERMISSION))
  )
    throw new MatrixApiError("M_INVITE_BLOCKED", `${action.target} takes no invitations`);
}

function submit(
  session: Session,
  roomId: string,
  action: MatrixAction,
  via: readonly string[] = [],
): Promise<void> {
  return inRoom(
    session,
    roomId,
    (turn) => changeMembership(turn, action),
    (foreign) => foreign.act(roomId, action, via),
  );
}

/** Joins or knocks. */
export async function enter(
  session: Session,
  type: "join" | "knock",
  roomIdOrAlias: string,
  body: JsonObject,
  via: readonly string[],
): Promise<JsonObject> {
  const { clients, userId: sender } = session;
  const { db } = clients.store;
  const [named, reason] = [parseRoomIdOrAlias(roomIdOrAlias), parseReason(body)];
  const { room_id, servers } =
    "alias" in named ? await resolveAlias(clients, named.alias) : { room_id: named.roomId, servers: [] };
  if (!clients.hooks.foreign && (await uriOfRoom(db, room_id)) === undefined)
    throw notFound(`There is no room ${room_id}`);
  const profile = memberProfile(await profileOf(db, sender));
  await submit(session, room_id, { type, sender, reason, profile }, [...new Set([...via, ...servers])]);
  return { room_id };
}

/** Leaving a room that has been replaced changes no policy. */
async function leaveReplaced(
  { session: { clients, userId }, step, draft, roomId }: Turn,
  reason?: string,
): Promise<void> {
  const { matrix } = await clients.store.read((db) => loadMatrixRoom(db, roomId));
  if (membershipOf(matrix.state, userId) !== "join") throw notInRoom(userId, roomId);
  const content = { membership: "leave", ...reasonField({ reason }) };
  draft.steps.push(
    appendEvents(matrix, [{ type: MEMBER, state_key: userId, sender: userId, content }], step.author),
  );
}

export async function leave(session: Session, roomId: string, body: JsonObject): Promise<void> {
  const { clients, userId: sender } = session;
  const { db } = clients.store;
  const action = { type: "leave", sender, reason: parseReason(body) } as const;
  if ((await membershipIn(db, roomId, sender)) === "leave" && (await uriOfRoom(db, roomId))) return;
  await inRoom(
    session,
    roomId,
    (turn) =>
      turn.draft.bridged.matrix.id === roomId
        ? changeMembership(turn, action)
        : leaveReplaced(turn, action.reason),
    (foreign) => foreign.act(roomId, action, []),
  );
}

/** Gives an application service the chance to set up a local user who is about to be invited. */
export async function lookUpInvitee({ clients }: Session, target: string): Promise<void> {
  if (clients.hooks.queryUser && clients.isLocal(target)) await userExists(clients, target);
}

export async function actOn(
  session: Session,
  type: "invite" | "kick" | "ban" | "unban",
  roomId: string,
  body: JsonObject,
): Promise<void> {
  const { user_id: target, reason } = parseTargetedAction(body);
  await requireJoined(session, s.readParam(s.roomId, roomId, "roomId"));
  if (type === "invite") await lookUpInvitee(session, target);
  await submit(session, roomId, { type, sender: session.userId, target, reason });
}

export function forget({ clients, userId: user_id }: Session, roomId: string): Promise<void> {
  const room_id = s.readParam(s.roomId, roomId, "roomId");
  return clients.store.write(async (transaction) => {
    const { db } = transaction;
    const membership = await membershipIn(db, room_id, user_id);
    if (membership !== undefined && membership !== "leave" && membership !== "ban")
      throw new MatrixApiError("M_UNKNOWN", `${user_id} has not left the room ${room_id}`, { status: 400 });
    if (membership === undefined) return;
    const position = transaction.nextPosition();
    await db
      .insertInto("forgotten")
      .values({ user_id, room_id, position })
      .onConflict((conflict) => conflict.columns(["user_id", "room_id"]).doUpdateSet({ position }))
      .execute();
  });
}
