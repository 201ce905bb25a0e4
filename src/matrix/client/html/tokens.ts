import { Tokenizer } from "htmlparser2";

export type HtmlToken =
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "open"; readonly name: string; readonly attributes: ReadonlyMap<string, string> }
  /** `end` is the offset just past the tag's name. */
  | { readonly kind: "close"; readonly name: string; readonly end: number };

const ignore = (): void => {};

/**
 * Tags and text, with entities decoded and names in lower case. Comments are left out. htmlparser2's `Parser`
 * is not used: it searches an unbounded stack for each closing tag, which takes quadratic time.
 */
export function htmlTokens(html: string): HtmlToken[] {
  const tokens: HtmlToken[] = [];
  const nameAt = (start: number, end: number): string => html.slice(start, end).toLowerCase();
  let name = "";
  let attributes = new Map<string, string>();
  let key = "";
  let value = "";
  const open = (): void => void tokens.push({ kind: "open", name, attributes });
  const tokenizer = new Tokenizer(
    { decodeEntities: true },
    {
      ontext: (start, end) => tokens.push({ kind: "text", text: html.slice(start, end) }),
      ontextentity: (point) => tokens.push({ kind: "text", text: String.fromCodePoint(point) }),
      onopentagname: (start, end) => ([name, attributes] = [nameAt(start, end), new Map<string, string>()]),
      onattribname: (start, end) => ([key, value] = [nameAt(start, end), ""]),
      onattribdata: (start, end) => (value += html.slice(start, end)),
      onattribentity: (point) => (value += String.fromCodePoint(point)),
      // As in a browser, the first of a repeated attribute stands.
      onattribend: () => attributes.set(key, attributes.get(key) ?? value),
      onopentagend: open,
      onselfclosingtag: open,
      onclosetag: (start, end) => tokens.push({ kind: "close", name: nameAt(start, end), end }),
      oncdata: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onprocessinginstruction: ignore,
      onend: ignore,
    },
  );
  tokenizer.write(html);
  tokenizer.end();
  return tokens;
}

const ESCAPES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** Safe between tags, and in an attribute in double quotes. */
export const escapeHtml = (text: string): string => text.replace(/[&<>"]/g, (char) => ESCAPES[char] ?? char);
