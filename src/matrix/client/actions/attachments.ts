import { asObject, asString, type JsonObject } from "../../json.js";
import { MEDIA_KINDS, type MediaKind, mediaKindOf } from "../content/media.js";
import { STICKER } from "../content/validate.js";
import { attributeValues, type Found, type Place } from "./scan.js";

/** A file that an event refers to. Its size and type are the sender's word, and may be missing. */
export interface Attachment {
  readonly kind: MediaKind;
  readonly url: string;
  /** In lower case, with any parameters. */
  readonly mimetype?: string;
  readonly size?: number;
}

const MAX_MIMETYPE = 255;

const isThumbnail = (key: string): boolean => key.includes("thumbnail");
const isFileBlock = (key: string): boolean => /(?:^|[._])file$/.test(key);

/** Every kind that a client might show the file as: by `msgtype`, by the event's type, or by a block beside it. */
function declaredKinds({ object, key }: Place, eventType: string): MediaKind[] {
  const type = key === "" || key === "m.new_content" ? eventType : undefined;
  const types = [object.msgtype, object.itemtype, type === STICKER ? "m.image" : type];
  const blocks = MEDIA_KINDS.filter(
    (kind) => kind !== "file" && [`m.${kind}`, `m.${kind}_details`].some((block) => block in object),
  );
  return [...types.flatMap((name) => mediaKindOf(name) ?? []), ...blocks];
}

function describe(url: string, kinds: readonly MediaKind[], info: JsonObject): Attachment[] {
  const mimetype = asString(info.mimetype)?.slice(0, MAX_MIMETYPE).trim().toLowerCase() || undefined;
  const size = typeof info.size === "number" && info.size >= 0 ? info.size : undefined;
  const byType = MEDIA_KINDS.find((kind) => mimetype?.startsWith(`${kind}/`)) ?? "file";
  // Anything may be offered as a download. What is shown in place must also be what its type says.
  const isShown = kinds.some((kind) => kind !== "file");
  const all = isShown && mimetype ? [...kinds, byType] : kinds;
  return [...new Set(all)].map((kind) => ({ kind, url, mimetype, size }));
}

function thumbnail(url: string, owner: Place | undefined, info: JsonObject, eventType: string): Attachment[] {
  const message = owner?.key === "info" ? owner.parent : owner;
  const attachments = describe(url, ["image"], info);
  // A still shows nothing that its video could not.
  if (!message || !declaredKinds(message, eventType).includes("video")) return attachments;
  return attachments.map((found) => (found.kind === "image" ? { ...found, kind: "video" } : found));
}

/** The files that a string refers to. */
export function attachmentsIn(found: Found, eventType: string): Attachment[] {
  const { text, key, place, html } = found;
  if (html) return attributeValues(found, "src").map((url) => ({ kind: "image", url }));
  const { object, parent } = place;
  if (key === "thumbnail_url") return thumbnail(text, place, asObject(object.thumbnail_info), eventType);
  const isMxc = /^\s*mxc:/i.test(text);
  if (key !== "url" && key !== "uri") {
    // A custom emoji, a per-message avatar or a preview's picture. In `body` it is only text.
    return isMxc && key !== "body" ? [{ kind: "image", url: text }] : [];
  }
  if (isThumbnail(place.key)) {
    const info = place.key === "thumbnail_file" ? asObject(parent?.object.thumbnail_info) : object;
    return thumbnail(text, parent, info, eventType);
  }
  const message = isFileBlock(place.key) && parent ? parent : place;
  const kinds = declaredKinds(message, eventType);
  if (kinds.length === 0 && !isMxc && !isFileBlock(place.key)) return [];
  const info = message === place || place.key === "file" ? asObject(message.object.info) : object;
  return describe(text, kinds.length > 0 ? kinds : ["file"], info);
}
