// Ephemeral data units: what users do outside any room's graph.
import type { ClientLimits } from "../client/limits.js";
import { MatrixApiError } from "../client/errors.js";
import { presenceState } from "../client/presence.js";
import type { Receipt } from "../client/receipts.js";
import * as s from "../client/shape.js";
import { parseToDevice, type ToDeviceMessage } from "../client/to-device.js";
import { serverOf } from "../identifiers.js";
import { asArray, asObject, type Json, type JsonObject } from "../json.js";
import { addTo } from "../lists.js";

/** One user's part of an EDU. */
export type Notice = { readonly user: string } & (
  | { readonly kind: "typing"; readonly roomId: string; readonly isTyping: boolean }
  | { readonly kind: "receipt"; readonly roomId: string; readonly receipt: Receipt }
  | { readonly kind: "presence"; readonly status: JsonObject }
  | {
      readonly kind: "to_device";
      readonly messageId: string;
      readonly type: string;
      readonly messages: readonly ToDeviceMessage[];
    }
);

const TYPING = s.object({ room_id: s.roomId, user_id: s.userId, typing: s.flag }, {});
const RECEIPT = s.object(
  { event_ids: s.listOf(s.eventId), data: s.object({ ts: s.count }, { thread_id: s.label }) },
  {},
);
const PRESENCE = s.object(
  { user_id: s.userId, presence: presenceState },
  { last_active_ago: s.count, status_msg: s.text },
);
const TO_DEVICE = s.object({ sender: s.userId, type: s.label, message_id: s.label }, {});

function read<A>(shape: s.Shape<A>, value: Json | undefined): A[] {
  const result = shape.decode(value);
  return result._tag === "Right" ? [result.right] : [];
}

function* receiptsIn(content: JsonObject): Generator<Notice> {
  for (const [roomId, byType] of Object.entries(content))
    for (const [user, given] of Object.entries(asObject(asObject(byType)["m.read"])))
      for (const { event_ids, data } of s.roomId.is(roomId) && s.userId.is(user) ? read(RECEIPT, given) : [])
        for (const eventId of event_ids) {
          const receipt = { type: "m.read", user, eventId, threadId: data.thread_id, ts: data.ts } as const;
          yield { kind: "receipt", user, roomId, receipt };
        }
}

function toDeviceIn(content: JsonObject, limits: ClientLimits): Notice[] {
  try {
    const { sender: user, type, message_id: messageId } = s.readJson(TO_DEVICE, content, "content");
    return [{ kind: "to_device", user, type, messageId, messages: parseToDevice(type, content, limits) }];
  } catch (error) {
    if (error instanceof MatrixApiError) return [];
    throw error;
  }
}

function* noticesOf({ edu_type, content: given }: JsonObject, limits: ClientLimits): Generator<Notice> {
  const content = asObject(given);
  if (edu_type === "m.receipt") yield* receiptsIn(content);
  if (edu_type === "m.direct_to_device") yield* toDeviceIn(content, limits);
  if (edu_type === "m.typing")
    for (const { room_id: roomId, user_id: user, typing: isTyping } of read(TYPING, content))
      yield { kind: "typing", roomId, user, isTyping };
  if (edu_type === "m.presence")
    for (const update of asArray(content.push))
      for (const { user_id: user, ...status } of read(PRESENCE, update))
        yield { kind: "presence", user, status };
}

/** What `origin` says of its own users. Whatever is malformed, of another type or about anyone else is left out. */
export function* noticesIn(edus: readonly Json[], origin: string, limits: ClientLimits): Generator<Notice> {
  for (const edu of edus)
    for (const notice of noticesOf(asObject(edu), limits)) if (serverOf(notice.user) === origin) yield notice;
}

export function eduOf(notice: Notice): JsonObject {
  const { user } = notice;
  switch (notice.kind) {
    case "typing":
      return {
        edu_type: "m.typing",
        content: { room_id: notice.roomId, user_id: user, typing: notice.isTyping },
      };
    case "receipt": {
      const { eventId, ts, threadId: thread_id } = notice.receipt;
      const byUser = { [user]: { event_ids: [eventId], data: { ts, thread_id } } };
      return { edu_type: "m.receipt", content: { [notice.roomId]: { "m.read": byUser } } };
    }
    case "presence":
      return {
        edu_type: "m.presence",
        content: { push: [{ last_active_ago: 0, ...notice.status, user_id: user }] },
      };
    case "to_device": {
      const byUser = new Map<string, [string, JsonObject][]>();
      for (const { user: to, device, content } of notice.messages) addTo(byUser, to, [device, content]);
      const messages = Object.fromEntries(
        [...byUser].map(([to, devices]) => [to, Object.fromEntries(devices)]),
      );
      const content = { sender: user, type: notice.type, message_id: notice.messageId, messages };
      return { edu_type: "m.direct_to_device", content };
    }
  }
}
