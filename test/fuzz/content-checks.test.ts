import fc from "fast-check";
import { MIMEType } from "node:util";
import { expect, test } from "vitest";
import { checkContent } from "../../src/index.js";
import { ALICE, assetRoom, domains, mediaType, NEEDS, upload } from "../policy/content/support.js";
import { fuzzSettings, mutatedText } from "../support/fuzz.js";

/** Holds what the room allows against a second parser's reading of it. */
function compare(room, field, inputs, check) {
  let allowed = 0;
  const property = fc.property(inputs, (input) => {
    const verdict = checkContent(room, ALICE, upload({ [field]: input }));
    if (!verdict.allowed) return void expect(verdict.violations[0].reason).toBe("content_not_allowed");
    allowed++;
    check(input);
  });
  fc.assert(property, fuzzSettings());
  expect(allowed).toBeGreaterThan(0);
}

test("an allowed URL leads a WHATWG parser to the listed host, or nowhere", () => {
  const upload_domains = [domains("a.example", "cdn.example")];
  const urls = mutatedText(
    ["https://cdn.example/a@other.example", "https://other.example:1@cdn.example:443/?b#c"],
    [..."@\\/:#?.\t\n%[]。", "other.example", "cdn.example"],
  );
  compare(assetRoom({ asset_upload_location: "hub", upload_domains }), "url", urls, (url) => {
    if (URL.canParse(url)) expect(new URL(url).hostname).toMatch(/^cdn\.example\.?$/i);
  });
});

test("an allowed media type is not a forbidden one to a WHATWG parser", () => {
  const forbidden_media_types = [mediaType("text/html"), mediaType("text/plain", { charset: "utf-7" })];
  const types = mutatedText(
    ["text/html; a=b", 'text/plain; x="y;"; charset="utf-7"', "text/plain;charset=utf-7;charset=utf-8"],
    [...';="\\ \t,*', "charset", "utf-7"],
  );
  compare(assetRoom({ forbidden_media_types }), "mediaType", types, (text) => {
    const { essence, params } = new MIMEType(text);
    expect(essence).not.toBe("text/html");
    expect([essence, params.get("charset")?.toLowerCase()]).not.toEqual(["text/plain", "utf-7"]);
  });
});

test("any action gets a verdict, and a denial has a sentence", () => {
  const room = assetRoom({ max_image: 1 });
  const key = fc.constantFrom(
    "type",
    "author",
    "asset",
    "assets",
    "link",
    "topic",
    "expiresIn",
    "via",
    "proxy",
  );
  const property = fc.property(fc.constantFrom(...NEEDS), key, fc.anything(), ([action], field, value) => {
    const verdict = checkContent(room, ALICE, { ...action, [field]: value });
    expect(verdict.allowed || /\w.*\.$/s.test(verdict.violations[0].message)).toBe(true);
  });
  fc.assert(property, fuzzSettings());
});
