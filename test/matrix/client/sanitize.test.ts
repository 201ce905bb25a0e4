import { expect, it } from "vitest";
import { sanitizeHtml } from "../../../src/matrix/client/html/sanitize.js";

it.each([
  ["<B onclick=x>a</B><blink>b</blink>", "<b>a</b>b"],
  ["a<script>alert('<b>')</script><style>x</style><!-- c -->b", "ab"],
  ["<mx-reply><mx-reply>a</mx-reply>b</mx-reply>c", "c"],
  [
    '<a href="https://x/?a=1&amp;b" rel=opener name=n>a</a>',
    '<a href="https://x/?a=1&amp;b" rel="noopener">a</a>',
  ],
  ...["javascript:x", "java&#115;cript:x", " javascript:x", "//x", "/x", "https:x", "data:,x"].map((href) => [
    `<a href="${href}" href="https://x">a</a>`,
    '<a rel="noopener">a</a>',
  ]),
  ['<img src="https://x/y" alt=\'"><b>\'>', '<img alt="&quot;&gt;&lt;b&gt;">'],
  ['<img src="mxc://x/y" width=1 height=50% onerror=x />', '<img src="mxc://x/y" width="1">'],
  ['<img src="mxc://x/../y">', "<img>"],
  ['<code class="x language-c">a</code><code class=x>', '<code class="language-c">a</code><code></code>'],
  ['<span data-mx-spoiler data-mx-color="red;x">a', '<span data-mx-spoiler="">a</span>'],
  ['<font color="#ff0000"><strike>a</strike></font>', '<span data-mx-color="#ff0000"><s>a</s></span>'],
  ["<ol start=3><li>a<li>b</ol>", '<ol start="3"><li>a</li><li>b</li></ol>'],
  ["<b><i>a</b>c</i></p>", "<b><i>a</i></b>c"],
  ["<p>a<x><p>b</x>", "<p>a</p><p>b</p>"],
  ["<textarea><img onerror=x></textarea>", "&lt;img onerror=x&gt;"],
  ["<constructor>1 < 2 &lt; 3", "1 &lt; 2 &lt; 3"],
])("%s", (input, expected) => expect(sanitizeHtml(input)).toBe(expected));

it("keeps the text of tags nested too deep, and their closing tags end nothing else", () => {
  const nest = (depth, inner) => `${"<b>".repeat(depth)}${inner}${"</b>".repeat(depth)}`;
  expect(sanitizeHtml(`<b>${nest(50_000, "a")}b</b>`)).toBe(`<b>${nest(99, "a")}b</b>`);
});
