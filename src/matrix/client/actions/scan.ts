import { asString, isJsonArray, isJsonObject, type Json, type JsonObject } from "../../json.js";
import { type HtmlToken, htmlTokens } from "../html/tokens.js";

/** An object within an event's content. */
export interface Place {
  readonly object: JsonObject;
  /** The key that holds it, or holds the list that it is in. */
  readonly key: string;
  readonly parent?: Place;
}

/** A string within an event's content, under `key` in `place`. */
export interface Found {
  readonly text: string;
  readonly key: string;
  readonly place: Place;
  /** Present if a client might show it as HTML. */
  readonly html?: readonly HtmlToken[];
}

/** Keys are examined once for each string below them, so a long one is cut to its end, which gives its meaning. */
const MAX_KEY = 255;

function mayBeHtml(key: string, { mimetype }: JsonObject): boolean {
  if (key === "body") return (asString(mimetype) ?? "text/plain") !== "text/plain";
  return key === "formatted_body" || key.endsWith(".html");
}

/**
 * Every string in the content, at any depth. Edits, captions, polls and galleries all nest what a client
 * shows, and new nestings keep appearing, so no key is passed over as harmless.
 */
export function stringsIn(content: JsonObject): Found[] {
  const found: Found[] = [];
  const visit = (value: Json | undefined, key: string, place: Place): void => {
    if (typeof value === "string")
      found.push({
        text: value,
        key,
        place,
        html: mayBeHtml(key, place.object) ? htmlTokens(value) : undefined,
      });
    else if (isJsonArray(value)) for (const entry of value) visit(entry, key, place);
    else if (isJsonObject(value)) enter({ object: value, key, parent: place });
  };
  const enter = (place: Place): void => {
    for (const [key, value] of Object.entries(place.object)) visit(value, key.slice(-MAX_KEY), place);
  };
  enter({ object: content, key: "" });
  return found;
}

/**
 * The values of one attribute, on any tag. Parsers differ on what is a comment or raw text, so if ours passed
 * over a tag that has the attribute, an empty value stands for it.
 */
export function attributeValues({ text, html = [] }: Found, name: string): string[] {
  const values = html.flatMap((token) => (token.kind === "open" ? (token.attributes.get(name) ?? []) : []));
  const written = text.match(new RegExp(`<[a-z][^<>]*?[\\s/"']${name}\\s*=`, "gi"))?.length ?? 0;
  return written > values.length ? [...values, ""] : values;
}
