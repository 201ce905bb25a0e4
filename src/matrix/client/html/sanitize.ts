import { ALLOWED, ENDS, HIDDEN, openingTag, RENAMED, VOID } from "./allow-list.js";
import { escapeHtml, type HtmlToken, htmlTokens } from "./tokens.js";

const MAX_DEPTH = 100;

function* visible(tokens: readonly HtmlToken[]): Generator<HtmlToken> {
  let hiddenBy = "";
  let depth = 0;
  for (const token of tokens) {
    if (depth === 0 && token.kind === "open" && HIDDEN.has(token.name)) [hiddenBy, depth] = [token.name, 1];
    else if (depth === 0) yield token;
    else if (token.kind !== "text" && token.name === hiddenBy) depth += token.kind === "open" ? 1 : -1;
  }
}

/** Writes well-nested HTML. Its choices depend only on what it has written, so its output is a fixed point. */
class Writer {
  html = "";
  private readonly open: string[] = [];
  /** By name, the open tags that were too deep, whose closing tags must not end an outer element. */
  private readonly dropped = new Map<string, number>();

  start(name: string, attributes: ReadonlyMap<string, string>): void {
    while (ENDS.get(name)?.includes(this.open.at(-1) ?? "")) this.closeTo(this.open.length - 1);
    if (this.open.length >= MAX_DEPTH) {
      this.dropped.set(name, (this.dropped.get(name) ?? 0) + 1);
      return;
    }
    this.html += openingTag(name, attributes);
    if (!VOID.has(name)) this.open.push(name);
  }

  end(name: string): void {
    const dropped = this.dropped.get(name);
    if (dropped) this.dropped.set(name, dropped - 1);
    else if (this.open.includes(name)) this.closeTo(this.open.lastIndexOf(name));
  }

  closeTo(depth: number): void {
    while (this.open.length > depth) this.html += `</${this.open.pop()}>`;
    this.dropped.clear();
  }
}

/**
 * Reduces a message's HTML to the tags and attributes that Matrix allows, well nested and at most 100 deep.
 * A reply's fallback is removed. Takes linear time, and sanitizing the result again changes nothing.
 */
export function sanitizeHtml(html: string): string {
  const writer = new Writer();
  for (const token of visible(htmlTokens(html))) {
    if (token.kind === "text") {
      writer.html += escapeHtml(token.text);
      continue;
    }
    const name = RENAMED.get(token.name) ?? token.name;
    if (!ALLOWED.has(name)) continue;
    if (token.kind === "open") writer.start(name, token.attributes);
    else writer.end(name);
  }
  writer.closeTo(0);
  return writer.html;
}
