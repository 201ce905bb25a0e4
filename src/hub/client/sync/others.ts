// The rooms in a sync that the user is invited to, has knocked on, or has left.
import { blocksInvites, INVITE_PERMISSION } from "../../../matrix/client/account-data.js";
import type { Filterable } from "../../../matrix/client/filters/parse.js";
import { STRIPPED_STATE_TYPES, strippedState } from "../../../matrix/client/format.js";
import { type EventDraft, MEMBER } from "../../../matrix/event.js";
import { serverOf } from "../../../matrix/identifiers.js";
import { asObject, asString, type JsonObject } from "../../../matrix/json.js";
import { RoomState } from "../../../matrix/state/room-state.js";
import { asAuthored } from "../author.js";
import type { Reader } from "../read/reader.js";
import { stateOfType } from "../read/state.js";
import { accountDataOf } from "../user/account-data.js";
import { type History, historySections, readHistory } from "./history.js";
import type { Standing } from "./memberships.js";
import { type Pass, section } from "./pass.js";

/** As it was at the invitation or the knock. It names the user who invited, for whom the service user wrote. */
async function strippedAt(reader: Reader, position: number): Promise<JsonObject[]> {
  const { userId } = reader;
  const events = await stateOfType(reader, position, MEMBER, [userId]);
  const senders = events.flatMap(({ pdu }) => [pdu.sender, asAuthored(pdu, serverOf(pdu.sender)).sender]);
  events.push(...(await stateOfType(reader, position, MEMBER, senders)));
  for (const type of STRIPPED_STATE_TYPES) events.push(...(await stateOfType(reader, position, type, [""])));
  return strippedState(RoomState.of(events), userId, senders);
}

const ownEvent = (events: readonly JsonObject[], user: string): JsonObject | undefined =>
  events.findLast(({ type, state_key }) => type === MEMBER && state_key === user);

export async function pendingRoom(
  reader: Reader,
  { membership, position }: Standing,
): Promise<JsonObject | undefined> {
  const { db, userId } = reader;
  const events = await strippedAt(reader, position);
  if (membership === "knock") return { knock_state: { events } };
  const own = ownEvent(events, userId);
  const invitation: EventDraft = {
    type: MEMBER,
    state_key: userId,
    sender: asString(own?.sender) ?? "",
    content: asObject(own?.content),
  };
  const isUnwanted =
    reader.isIgnored(invitation) || blocksInvites(await accountDataOf(db, userId, "", INVITE_PERMISSION));
  return isUnwanted ? undefined : { invite_state: { events } };
}

/** What happened until the user left, and then the event that says how the user stands now. */
export async function leftRoom(
  pass: Pass,
  reader: Reader,
  room: Standing,
  accountData: readonly Filterable[],
): Promise<JsonObject | undefined> {
  const { sight, userId, roomId } = reader;
  if (sight.isForgotten) return undefined;
  const upTo = Math.min(sight.horizon ?? 0, room.position);
  const since =
    pass.since !== undefined && sight.membershipAt(pass.since) === "join" ? pass.since : undefined;
  const before: History =
    upTo > (pass.since ?? 0)
      ? await readHistory(pass, reader, { since, upTo, users: [userId] })
      : { timeline: [], state: [], isLimited: false, start: room.position - 1 };
  const own = upTo < room.position ? await stateOfType(reader, room.position, MEMBER, [userId]) : [];
  const timeline = [
    ...before.timeline,
    ...own.filter(({ pdu }) => pass.filter.room.timeline.matches(pdu, roomId)),
  ];
  const state = pass.useStateAfter
    ? [...before.state.filter(({ state_key }) => own.length === 0 || state_key !== userId), ...own]
    : before.state;
  return {
    ...(await historySections(pass, reader, { ...before, timeline, state })),
    account_data: section(pass, accountData, pass.filter.room.accountData, roomId),
  };
}
