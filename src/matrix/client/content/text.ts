import { asArray, asString, type JsonObject, member } from "../../json.js";
import { sanitizeHtml } from "../html/sanitize.js";

export const HTML_FORMAT = "org.matrix.custom.html";

/** Text to show. `html` has been sanitized. */
export interface MessageText {
  readonly plain?: string;
  readonly html?: string;
}

export function legacyHtml(content: JsonObject): string | undefined {
  return content.format === HTML_FORMAT ? asString(content.formatted_body) : undefined;
}

/** An extensible event's text: a list under `m.text`, or the earlier `m.message` list and plain strings. */
function representation(content: JsonObject, mimetype: string): string | undefined {
  const found = [...asArray(content["m.text"]), ...asArray(content["m.message"])].find(
    (entry) => (member(entry, "mimetype") ?? "text/plain") === mimetype,
  );
  return asString(member(found, "body") ?? content[mimetype === "text/html" ? "m.html" : "m.text"]);
}

/**
 * The text of a message or of an extensible event, even one of an unknown type, with its HTML sanitized.
 * Content blocks come before `body` and `formatted_body`.
 */
export function messageText(content: JsonObject): MessageText {
  const html = representation(content, "text/html") ?? legacyHtml(content);
  return {
    plain: representation(content, "text/plain") ?? asString(content.body),
    html: html === undefined ? undefined : sanitizeHtml(html),
  };
}
