import { asObject, asString, isJsonArray, type Json, type JsonObject, member } from "../../json.js";
import { type MessageText, messageText } from "./text.js";

export type MediaKind = "image" | "video" | "audio" | "file";

export const MEDIA_KINDS: readonly MediaKind[] = ["image", "video", "audio", "file"];

/** The kind for `m.image` and its kin, whether a `msgtype` or the type of an extensible event. */
export function mediaKindOf(type: Json | undefined): MediaKind | undefined {
  return MEDIA_KINDS.find((kind) => type === `m.${kind}`);
}

/** The name of the file in a media message or an extensible event. */
export function mediaFilename(content: JsonObject): string | undefined {
  if (!mediaKindOf(content.msgtype)) return asString(member(content["m.file"], "name"));
  return asString(content.filename) ?? asString(content.body);
}

/** A media message's caption: its `body`, if it has a `filename` that differs; or an `m.caption` block. */
export function mediaCaption(content: JsonObject): MessageText | undefined {
  const block = content["m.caption"];
  if (block) return messageText(isJsonArray(block) ? { "m.text": block } : asObject(block));
  const isCaptioned = mediaKindOf(content.msgtype) && mediaFilename(content) !== content.body;
  return isCaptioned ? messageText(content) : undefined;
}
