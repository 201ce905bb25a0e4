import type { Props } from "io-ts";
import { type EventDraft, MEMBER } from "../../event.js";
import type { JsonObject } from "../../json.js";
import type { RoomVersion } from "../../versions.js";
import { ANNOTATION, ENCRYPTED, REACTION, relationOf, REPLACE } from "../relations/relation.js";
import * as s from "../shape.js";
import { validateBlocks } from "./extensible.js";
import { mediaKindOf } from "./media.js";
import { HTML_FORMAT } from "./text.js";
import { WARNING_KEYS } from "./warnings.js";

export const MESSAGE = "m.room.message";
export const STICKER = "m.sticker";

const reference = s.object({ event_id: s.eventId }, {});
const fileInfo = { mimetype: s.text, size: s.count };
const info = s.object({}, { ...fileInfo, thumbnail_url: s.mxcUri, thumbnail_info: s.object({}, fileInfo) });
const hosted = s.object({ url: s.mxcUri }, {});
const warning = s.object({}, { type: s.text, description: s.text });
const message = s.object({ msgtype: s.text, body: s.text }, { format: s.text, formatted_body: s.text });
const anyEvent = s.object(
  {},
  {
    "m.mentions": s.object({}, { user_ids: s.listOf(s.userId), room: s.flag }),
    ...Object.fromEntries(WARNING_KEYS.map((key) => [key, warning])),
  },
);

/** Keys may be missing from these: empty content is how state is deleted. */
const STATE_FIELDS = new Map<string, Props>([
  ["m.room.name", { name: s.text }],
  ["m.room.topic", { topic: s.text }],
  ["m.room.avatar", { url: s.text, info }],
  ["m.room.pinned_events", { pinned: s.listOf(s.eventId) }],
  [MEMBER, { membership: s.text, displayname: s.text, avatar_url: s.text, reason: s.text }],
]);

function validateMessage(content: JsonObject, place: string): void {
  const { msgtype, format } = s.readJson(message, content, place);
  if (format === HTML_FORMAT) s.readJson(s.text, content.formatted_body, `${place}.formatted_body`);
  if (msgtype === "m.location") {
    const geoUri = s.textThat("a geo: URI", (uri) => /^geo:/i.test(uri));
    s.readJson(s.object({ geo_uri: geoUri }, { info }), content, place);
  } else if (mediaKindOf(msgtype)) {
    const { file } = s.readJson(
      s.object({}, { filename: s.text, info, url: s.mxcUri, file: hosted }),
      content,
      place,
    );
    if (!file) s.readJson(hosted, content, place);
  }
}

function validateBody(type: string, content: JsonObject, version: RoomVersion, place: string): void {
  s.readJson(anyEvent, content, place);
  if (type === MESSAGE) validateMessage(content, place);
  if (type === STICKER) s.readJson(s.object({ body: s.text, url: s.mxcUri, info }, {}), content, place);
  if (type === ENCRYPTED) s.readJson(s.object({ algorithm: s.text }, {}), content, place);
  if (version.extensibleEvents) validateBlocks(type, content, place);
}

function validateRelationShape(type: string, content: JsonObject): void {
  const place = "content.m.relates_to";
  const relation = content["m.relates_to"] ?? {};
  const shape = s.object({}, { rel_type: s.label, "m.in_reply_to": reference, is_falling_back: s.flag });
  const { rel_type } = s.readJson(shape, relation, place);
  if (rel_type !== undefined) s.readJson(reference, relation, place);
  if (type === REACTION) s.readJson(s.oneOf(ANNOTATION), rel_type, `${place}.rel_type`);
  if (rel_type === ANNOTATION) s.readJson(s.object({ key: s.text }, {}), relation, place);
}

/** Throws `M_BAD_JSON`, naming the key, unless a local client's event is well formed. Unknown types and keys pass. */
export function validateContent(
  { type, content, state_key }: Omit<EventDraft, "sender">,
  version: RoomVersion,
): void {
  s.readParam(s.label, type, "eventType");
  if (state_key !== undefined) {
    s.readParam(s.stateKey, state_key, "stateKey");
    s.readJson(s.object({}, STATE_FIELDS.get(type) ?? {}), content, "content");
    return;
  }
  validateRelationShape(type, content);
  validateBody(type, content, version, "content");
  if (relationOf(content).type === REPLACE && type !== ENCRYPTED) {
    const place = "content.m.new_content";
    validateBody(type, s.readJson(s.anyObject, content["m.new_content"], place), version, place);
  }
}
