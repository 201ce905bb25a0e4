import type { JsonObject } from "../json.js";
import { MatrixApiError } from "./errors.js";
import { CLIENT_LIMITS, jsonBytes } from "./limits.js";
import * as s from "./shape.js";

export interface ToDeviceMessage {
  readonly user: string;
  /** A device's ID, or `*`. */
  readonly device: string;
  readonly content: JsonObject;
}

const WITHHELD_TYPES = ["m.room_key.withheld", "org.matrix.room_key.withheld"];
const WITHHELD_CODES = [
  "m.blacklisted",
  "m.unverified",
  "m.unauthorised",
  "m.unavailable",
  "m.no_olm",
  "m.history_not_shared",
];

const session = { room_id: s.roomId, session_id: s.label };
const withheld = s.object(
  {
    algorithm: s.oneOf("m.megolm.v1.aes-sha2"),
    sender_key: s.label,
    code: s.textThat(
      `one of ${WITHHELD_CODES.join(", ")}, or a namespaced code outside m.`,
      (code) => WITHHELD_CODES.includes(code) || /^(?!m\.)[\w-]+\.[\w.-]+$/.test(code),
    ),
  },
  { ...session, reason: s.text },
);

function validateWithheld(content: JsonObject, place: string): void {
  // Without an Olm session, every Megolm session is affected, so none need be named.
  if (s.readJson(withheld, content, place).code !== "m.no_olm")
    s.readJson(s.object(session, {}), content, place);
}

/** The messages of a `PUT /sendToDevice/{type}/{txnId}`. One bad message refuses them all. */
export function parseToDevice(type: string, body: unknown, limits = CLIENT_LIMITS): ToDeviceMessage[] {
  s.readParam(s.label, type, "eventType");
  const shape = s.object({ messages: s.mapOf(s.userId, s.mapOf(s.label, s.anyObject)) }, {});
  const messages = Object.entries(s.readBody(shape, body, "body").messages).flatMap(([user, devices]) =>
    Object.entries(devices).map(([device, content]) => ({ user, device, content })),
  );
  if (messages.length > limits.toDeviceMessages)
    throw new MatrixApiError(
      "M_TOO_LARGE",
      `body.messages has more than ${limits.toDeviceMessages} messages`,
    );
  for (const { user, device, content } of messages) {
    const place = `body.messages.${user}.${device}`;
    if (jsonBytes(content) > limits.toDeviceBytes)
      throw new MatrixApiError("M_TOO_LARGE", `${place} is larger than ${limits.toDeviceBytes} bytes`);
    if (WITHHELD_TYPES.includes(type)) validateWithheld(content, place);
  }
  return messages;
}

/** One message for each known device that is addressed. A device's own message comes before the one for `*`. */
export function addressDevices(
  messages: readonly ToDeviceMessage[],
  devicesOf: ReadonlyMap<string, readonly string[]>,
): ToDeviceMessage[] {
  const byUser = new Map<string, Map<string, JsonObject>>();
  for (const { user, device, content } of messages)
    byUser.set(user, (byUser.get(user) ?? new Map<string, JsonObject>()).set(device, content));
  return [...byUser].flatMap(([user, contents]) =>
    (devicesOf.get(user) ?? []).flatMap((device) => {
      const content = contents.get(device) ?? contents.get("*");
      return content ? { user, device, content } : [];
    }),
  );
}
