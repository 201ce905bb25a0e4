import { isMxcUri } from "../shape.js";
import { escapeHtml } from "./tokens.js";

/** What may stay of an attribute's value, if anything. */
type Rule = (value: string) => string | undefined;

const anything: Rule = (value) => value;
const matching =
  (pattern: RegExp): Rule =>
  (value) =>
    pattern.test(value) ? value : undefined;
const colour = matching(/^#[0-9a-f]{6}$/i);
const pixels = matching(/^\d{1,5}$/);
const languages: Rule = (value) =>
  value
    .split(/\s+/)
    .filter((name) => name.startsWith("language-"))
    .join(" ") || undefined;

const HEADINGS = ["h1", "h2", "h3", "h4", "h5", "h6"];
const BLOCKS = [...HEADINGS, "blockquote", "details", "div", "hr", "ol", "p", "pre", "table", "ul"];
const PHRASES = ["b", "br", "del", "em", "i", "s", "strong", "sub", "sup", "u"];
const PARTS = ["caption", "li", "summary", "tbody", "td", "th", "thead", "tr"];

const ATTRIBUTES: Record<string, Record<string, Rule>> = {
  a: { href: matching(/^(?:(?:https?|ftp):\/\/|mailto:|magnet:)/i), target: matching(/^\w+$/) },
  code: { class: languages },
  div: { "data-mx-maths": anything },
  img: {
    src: (value) => (isMxcUri(value) ? value : undefined),
    width: pixels,
    height: pixels,
    alt: anything,
    title: anything,
  },
  ol: { start: matching(/^-?\d{1,9}$/) },
  span: {
    "data-mx-color": colour,
    "data-mx-bg-color": colour,
    "data-mx-spoiler": anything,
    "data-mx-maths": anything,
  },
};

export const ALLOWED = new Set([...BLOCKS, ...PHRASES, ...PARTS, ...Object.keys(ATTRIBUTES)]);
export const VOID = new Set(["br", "hr", "img"]);
/** Removed with all that they hold. Any other unknown tag leaves its text behind. */
export const HIDDEN = new Set(["mx-reply", "script", "style", "template", "title", "iframe"]);
/** Tags that earlier versions of the specification allowed, and their successors. */
export const RENAMED = new Map([
  ["font", "span"],
  ["strike", "s"],
]);

/** For an opening tag, the open elements that it ends, since HTML lets their closing tags be left out. */
export const ENDS = new Map<string, readonly string[]>([
  ...BLOCKS.map((name): [string, string[]] => [name, ["p"]]),
  ["a", ["a"]],
  ["li", ["p", "li"]],
  ["td", ["td", "th"]],
  ["th", ["td", "th"]],
  ["tr", ["td", "th", "tr"]],
  ["tbody", ["td", "th", "tr", "thead", "tbody"]],
]);

/** The opening tag of an allowed element, with only its allowed attributes. */
export function openingTag(name: string, attributes: ReadonlyMap<string, string>): string {
  let tag = `<${name}`;
  for (const [key, rule] of Object.entries(ATTRIBUTES[name] ?? {})) {
    const given = attributes.get(key) ?? (key === "data-mx-color" ? attributes.get("color") : undefined);
    const value = given === undefined ? undefined : rule(given);
    if (value !== undefined) tag += ` ${key}="${escapeHtml(value)}"`;
  }
  return name === "a" ? `${tag} rel="noopener">` : `${tag}>`;
}
