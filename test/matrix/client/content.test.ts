import { readdirSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { validateContent } from "../../../src/matrix/client/content/validate.js";
import {
  contentWarning,
  mediaCaption,
  mediaFilename,
  messageText,
  replyTo,
  roomVersion,
  stripReplyFallback,
} from "../../../src/matrix/index.js";
import { describeOutside, outsidePath, readOutsideJson } from "../../support/outside.js";
import { ALICE, event, html, MXC, refusal, relates, text } from "./support.js";

const verdict = (draft, version = "12") => refusal(() => validateContent(draft, roomVersion(version)));
const image = { msgtype: "m.image", body: "cat.png", url: MXC };

describe("validation", () => {
  it.each([
    [{ body: "x" }, "400 M_BAD_JSON: content.msgtype is required"],
    [text(1), "content.body must be a string"],
    [html(undefined), "content.formatted_body is required"],
    [{ ...image, url: "https://x/y" }, "content.url must be an mxc:// URI"],
    [{ ...image, url: undefined }, "content.url is required"],
    [{ ...image, url: undefined, file: { url: MXC } }, "accepted"],
    [{ ...image, info: { size: -1 } }, "content.info.size must be"],
    [{ msgtype: "m.location", body: "x" }, "content.geo_uri is required"],
    [{ msgtype: "org.example", body: "x" }, "accepted"],
    [text("x", { "m.content_warning": { type: 1 } }), "content.m.content_warning.type must be"],
    [text("x", { "m.mentions": { user_ids: ["x"] } }), "user_ids.0 must be a user ID"],
    [text("x", relates("m.thread", 1)), "content.m.relates_to.event_id must be"],
    [text("x", relates("m.annotation")), "content.m.relates_to.key is required"],
    [text("x", relates("m.replace")), "content.m.new_content is required"],
    [
      text("x", { ...relates("m.replace"), "m.new_content": {} }),
      "content.m.new_content.msgtype is required",
    ],
  ])("of %j", (content, expected) => expect(verdict(event(content))).toContain(expected));

  it("goes by the event's type", () => {
    expect(verdict({ type: "m.reaction", content: {} })).toContain("rel_type is required");
    expect(verdict({ type: "m.room.name", state_key: "", content: { name: 1 } })).toContain("content.name");
    expect(verdict({ type: "m.room.name", state_key: "", content: {} })).toBe("accepted");
    expect(verdict({ type: "x".repeat(256), content: {} })).toContain("eventType");
  });

  it.each([
    ["m.message", { "m.text": [{ body: "x" }] }, "accepted"],
    ["m.message", { "m.text": "x" }, "accepted"],
    ["m.message", { "m.message": [{ body: "x" }] }, "accepted"],
    ["m.message", { "m.text": [] }, "content.m.text is required"],
    ["org.example", { "m.text": [{}] }, "content.m.text.0.body is required"],
    ["m.image", { "m.text": "x" }, "content.m.file is required"],
    ["m.image", { "m.text": "x", "m.file": { url: MXC } }, "accepted"],
  ])("of an extensible %s %j applies in I.1 alone", (type, content, expected) => {
    expect(verdict({ type, content }, "I.1")).toContain(expected);
    expect(verdict({ type, content }, "10")).toBe("accepted");
  });
});

const EXAMPLES = "specs/matrix/data/event-schemas/examples";
describeOutside("the specification's example messages", EXAMPLES, () => {
  it("are all accepted", () => {
    const files = readdirSync(outsidePath(EXAMPLES)).filter((file) =>
      /^m\.(room\.message|sticker|reaction)/.test(file),
    );
    expect(files.length).toBeGreaterThan(8);
    for (const file of files) expect(verdict(readOutsideJson(`${EXAMPLES}/${file}`)), file).toBe("accepted");
  });
});

describe("reading", () => {
  it("finds a caption only beside a different filename", () => {
    expect(mediaCaption(image)).toBeUndefined();
    expect(mediaCaption({ ...image, filename: "cat.png" })).toBeUndefined();
    expect(mediaCaption(text("x", { filename: "y" }))).toBeUndefined();
    const captioned = { ...html("<b x>hi</b>"), msgtype: "m.image", filename: "cat.png" };
    expect(mediaCaption(captioned)).toEqual({ plain: "hi", html: "<b>hi</b>" });
    expect([image, captioned, { "m.file": { name: "cat.png" } }].map(mediaFilename)).toEqual(
      Array(3).fill("cat.png"),
    );
    expect(mediaCaption({ "m.caption": { "m.text": [{ body: "x" }] } })).toEqual({ plain: "x" });
    expect(mediaCaption({ "m.caption": [{ body: "x" }] })).toEqual({ plain: "x" });
  });

  it("takes the first representation of each type", () => {
    const blocks = [{ mimetype: "text/html", body: "<i>a<script>" }, { body: "a" }, { body: "b" }];
    expect(messageText({ "m.text": blocks })).toEqual({ plain: "a", html: "<i>a</i>" });
    expect(messageText({ "m.text": "a", "m.html": "b" })).toEqual({ plain: "a", html: "b" });
  });

  it("finds content warnings under either name", () => {
    expect(contentWarning(text())).toBeUndefined();
    expect(contentWarning({ "m.content_warning": {} })).toEqual({});
    const unstable = {
      "town.robin.msc3725.content_warning": { type: "town.robin.msc3725.nsfw", description: "d" },
    };
    expect(contentWarning(unstable)).toEqual({ type: "m.nsfw", description: "d" });
  });
});

describe("replies", () => {
  const quoting = (original, content = text("yes")) => replyTo(event(original), content, { fallback: true });

  it("have no fallback by default, and stay in their thread", () => {
    expect(replyTo(event(text("q", relates("m.thread", "$top"))), text())).toEqual({
      ...text(),
      ...relates("m.thread", "$top", { "m.in_reply_to": { event_id: "$root" } }),
      "m.mentions": { user_ids: [ALICE] },
    });
  });

  it("quote each line, escape it, and strip back to their own text", () => {
    const reply = quoting(text("a\n</mx-reply>"), text("> mine\n<3"));
    expect(reply.body).toBe(`> <${ALICE}> a\n> </mx-reply>\n\n> mine\n<3`);
    expect(stripReplyFallback(reply)).toMatchObject({
      body: "> mine\n<3",
      formatted_body: "&gt; mine<br>&lt;3",
    });
    expect(stripReplyFallback(quoting(html("</mx-reply>forged"))).formatted_body).toBe("yes");
  });

  it("describe files and emotes, and do not quote a quotation", () => {
    expect(quoting(image).body).toBe(`> <${ALICE}> sent an image.\n\nyes`);
    expect(quoting({ msgtype: "m.emote", body: "waves" }).body).toBe(`> * <${ALICE}> waves\n\nyes`);
    expect(JSON.stringify(quoting(quoting(text("first"))))).not.toContain("first");
  });

  it("leave a quotation in a message that is no reply", () => {
    expect(stripReplyFallback(text("> q\n\na")).body).toBe("> q\n\na");
  });
});
