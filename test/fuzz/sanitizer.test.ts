import fc from "fast-check";
import { expect, it } from "vitest";
import { actionsOf } from "../../src/matrix/client/actions/classify.js";
import { sanitizeHtml } from "../../src/matrix/client/html/sanitize.js";
import { event, html, ROOM } from "../matrix/client/support.js";
import { fuzzSettings, mutatedText } from "../support/fuzz.js";

const SAMPLES = [
  '<mx-reply><blockquote>q</blockquote></mx-reply><p>a &amp; <a href="https://x/y" target="_blank">b</a></p>',
  '<img src="mxc://x/y" alt="a" onerror="x"><font color="#112233">c</font><code class="language-c">d</code>',
  "<table><tr><td>a<td><ul><li>b<li><span data-mx-spoiler>c</ul></table><!-- d --><![CDATA[e]]>",
  '<svg><style><a href="javascript:x">a</a></style></svg><noscript><p title="</noscript><img src=x>">',
  `${"<div><b>".repeat(50)}<p>a<br><p>b</b></div>`,
];
const TOKENS = [
  "<",
  ">",
  "</",
  '"',
  "'",
  "&",
  "&#x3c;",
  "<!--",
  "<p>",
  "</p>",
  "<a>",
  "<script>",
  "<textarea>",
  "<plaintext>",
];
const inputs = mutatedText(SAMPLES, TOKENS);

// The output's grammar, written apart from the sanitizer's own tables and tokenizer.
const NAME =
  "del|h[1-6]|blockquote|p|a|[uo]l|su[pb]|li|[bius]|strong|em|code|[hb]r|div|table|thead|tbody|t[rhd]|caption|pre|span|img|details|summary";
const KEY =
  'data-mx-(?:bg-color|color|spoiler|maths)="|(?:target|rel|width|height|alt|title|start)="|class="language-|src="mxc://|href="(?:https?|ftp|mailto|magnet):';
const TAG = new RegExp(`<(/?)(${NAME})(?: (?:${KEY})[^"<>]*")*>`, "gi");

it("the output has only allowed tags, well nested within the limit, and is a fixed point", () => {
  const property = fc.property(inputs, (input) => {
    const output = sanitizeHtml(input);
    expect(output.replace(TAG, "")).not.toMatch(/[<>]/);
    const open = [];
    for (const [, closes, name] of output.matchAll(TAG)) {
      if (closes ? open.pop() !== name : open.length >= 100) throw new Error(`badly nested: ${output}`);
      if (!closes && !["br", "hr", "img"].includes(name)) open.push(name);
    }
    expect(open).toEqual([]);
    expect(sanitizeHtml(output)).toBe(output);
  });
  fc.assert(property, fuzzSettings());
});

it("a link or an image that survives is among the event's actions", () => {
  const property = fc.property(inputs, (input) => {
    const kinds = actionsOf(event(html(input)), { roomId: ROOM, events: new Map() }).map(({ kind }) => kind);
    const output = sanitizeHtml(input);
    if (output.includes("<a href=")) expect(kinds).toContain("link");
    if (output.includes("<img src=")) expect(kinds).toContain("attachment");
  });
  fc.assert(property, fuzzSettings(1000));
});
