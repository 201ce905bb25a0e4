import { asString, type JsonObject } from "../../json.js";
import type { ClientEvent } from "../format.js";
import { sanitizeHtml } from "../html/sanitize.js";
import { escapeHtml, htmlTokens } from "../html/tokens.js";
import { relationOf, THREAD } from "../relations/relation.js";
import { mediaKindOf } from "./media.js";
import { HTML_FORMAT, legacyHtml, type MessageText, messageText } from "./text.js";

function withoutQuotedLines(body: string): string {
  const lines = body.split("\n");
  const first = lines.findIndex((line) => !line.startsWith("> "));
  if (first < 0) return "";
  return lines.slice(first > 0 && lines[first] === "" ? first + 1 : first).join("\n");
}

function withoutQuotedHtml(html: string): string {
  if (!/^<mx-reply[\s>]/i.test(html)) return html;
  let depth = 0;
  for (const token of htmlTokens(html)) {
    if (token.kind === "text" || token.name !== "mx-reply") continue;
    if (token.kind === "open") depth++;
    else if (--depth === 0) return html.slice(token.end).replace(/^[^>]*>?/, "");
  }
  return "";
}

/** A reply without the quotation that older clients put before its text. Other content is returned as it is. */
export function stripReplyFallback(content: JsonObject): JsonObject {
  if (relationOf(content).inReplyTo === undefined) return content;
  const body = asString(content.body);
  const html = legacyHtml(content);
  return {
    ...content,
    ...(body !== undefined && { body: withoutQuotedLines(body) }),
    ...(html !== undefined && { formatted_body: withoutQuotedHtml(html) }),
  };
}

type Original = Pick<ClientEvent, "event_id" | "room_id" | "sender" | "content">;

const SENT = { image: "an image", video: "a video", audio: "an audio file", file: "a file" };

const textAsHtml = (text: string): string => escapeHtml(text).replaceAll("\n", "<br>");

function link(label: string, ...ids: string[]): string {
  return `<a href="https://matrix.to/#/${ids.map(encodeURIComponent).join("/")}">${escapeHtml(label)}</a>`;
}

function withFallback(
  content: JsonObject,
  { event_id, room_id, sender, content: quoted }: Original,
): JsonObject {
  const kind = mediaKindOf(quoted.msgtype);
  const text: MessageText = kind ? { plain: `sent ${SENT[kind]}.` } : messageText(stripReplyFallback(quoted));
  const { plain = "", html = textAsHtml(plain) } = text;
  const star = quoted.msgtype === "m.emote" ? "* " : "";
  const body = asString(content.body) ?? "";
  const heading = `${link("In reply to", room_id, event_id)} ${star}${link(sender, sender)}`;
  const reply = sanitizeHtml(legacyHtml(content) ?? textAsHtml(body));
  return {
    ...content,
    body: `> ${star}<${sender}> ${plain.replaceAll("\n", "\n> ")}\n\n${body}`,
    format: HTML_FORMAT,
    formatted_body: `<mx-reply><blockquote>${heading}<br>${html}</blockquote></mx-reply>${reply}`,
  };
}

/**
 * Makes `content` a reply to `original`, in the same thread, and mentions its sender. `fallback` also quotes
 * the original in a text or a notice, for clients from before Matrix 1.13 that do not show replies.
 */
export function replyTo(original: Original, content: JsonObject, { fallback = false } = {}): JsonObject {
  const { type, target } = relationOf(original.content);
  const canQuote = content.msgtype === "m.text" || content.msgtype === "m.notice";
  return {
    "m.mentions": { user_ids: [original.sender] },
    ...(fallback && canQuote ? withFallback(content, original) : content),
    "m.relates_to": {
      ...(type === THREAD && { rel_type: THREAD, event_id: target }),
      "m.in_reply_to": { event_id: original.event_id },
    },
  };
}
