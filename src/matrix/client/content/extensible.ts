import type { JsonObject } from "../../json.js";
import { MatrixApiError } from "../errors.js";
import * as s from "../shape.js";
import { mediaKindOf } from "./media.js";

const TEXT_TYPES = ["m.message", "m.emote", "m.notice"];

const representations = s.listOf(s.object({ body: s.text }, { mimetype: s.text }));
const file = s.object({ url: s.mxcUri }, { name: s.text, mimetype: s.text, size: s.count });
const blocks = s.object(
  {},
  { "m.message": representations, "m.html": s.text, "m.file": file, "m.thumbnail": s.listOf(file) },
);

/** Whether clients show this type as a message, in a room with extensible events. */
const isExtensibleMessage = (type: string): boolean => TEXT_TYPES.includes(type) || !!mediaKindOf(type);

/** Known blocks must be well formed in an event of any type, as a client falls back on them. */
export function validateBlocks(type: string, content: JsonObject, place: string): void {
  const given = s.readJson(blocks, content, place);
  const text = content["m.text"];
  const hasText =
    typeof text === "string" ||
    s.readJson(representations, text ?? given["m.message"] ?? [], `${place}.m.text`).length > 0;
  if (!isExtensibleMessage(type)) return;
  if (!hasText) throw new MatrixApiError("M_BAD_JSON", `${place}.m.text is required`);
  if (mediaKindOf(type)) s.readJson(file, content["m.file"], `${place}.m.file`);
}
