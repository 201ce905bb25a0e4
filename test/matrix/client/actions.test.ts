import { expect, it } from "vitest";
import { actionsOf, referencedEvents } from "../../../src/matrix/client/actions/classify.js";
import { replyTo } from "../../../src/matrix/client/content/replies.js";
import { BOB, event, html, MXC, relates, ROOM, text } from "./support.js";

const like = relates("m.annotation", "$root", { key: "+1" });
const events = new Map([
  ["$root", event()],
  ["$inside", event(text("x", relates("m.thread")), { sender: BOB })],
  ["$like", event(like, { type: "m.reaction" })],
  ["$posing", event(text("x", like), { sender: BOB })],
  ["$name", event({}, { type: "m.room.name", state_key: "" })],
]);
const actions = (draft, threadExists = true) => actionsOf(draft, { roomId: ROOM, events, threadExists });
const label = ({ kind, attachment, own, target }) =>
  attachment?.kind ?? (target ? `${own ? "own" : "other"}-${target}` : kind);
const summary = (draft, threadExists) => actions(draft, threadExists).map(label).join(" ");

const fallback = (event_id, is_falling_back = true) => ({ "m.in_reply_to": { event_id }, is_falling_back });
const media = (kind, info, more) => ({ msgtype: `m.${kind}`, body: "x", url: MXC, info, ...more });
const edited = (content) => text("*", { ...relates("m.replace"), "m.new_content": content });

it.each([
  ["plain text", text("note: and/or, #matrix:matrix.org, [Spoiler](mxc://a/b), <img src=x>"), "send"],
  ["a code sample", html('<code>&lt;a href="x"&gt;&lt;img src="x"&gt;</code>'), "send"],
  ["a mention", html(`<a href="https://matrix.to/#/${BOB}">Bob</a>`), "send"],
  ["a reply with its fallback", replyTo(event(), text(), { fallback: true }), "send reply"],
  [
    "a thread's fallback",
    text("x", relates("m.thread", "$root", fallback("$inside"))),
    "send reply_in_thread",
  ],
  [
    "a reply in a thread",
    text("x", relates("m.thread", "$root", fallback("$inside", false))),
    "send reply_in_thread reply",
  ],
  [
    "a fallback that leaves its thread",
    text("x", relates("m.thread", "$root", fallback("$name"))),
    "send reply_in_thread reply",
  ],
  ["a fallback without a thread", text("x", { "m.relates_to": fallback("$root") }), "send reply"],
  ["an unstable thread", text("x", relates("io.element.thread")), "send reply_in_thread"],
  ["a message as a reaction", text("x", like), "send react"],
  ["an edit", edited(text()), "send edit"],
  ["an edit of a reaction", text("x", relates("m.replace", "$like")), "send edit_reaction"],
  ["a link in an edit", edited(text("HTTPS://x.example")), "send edit link"],
  ["a video in an edit", edited(media("video")), "send edit video"],
  ["a link without a scheme", text("see www.x.example"), "send link"],
  ["a link in HTML alone", html("<A/HREF=//x.example>a</A>"), "send link"],
  ["a link in pieces", html("ht<b>tp</b>&#58;<i>/</i>/x.example"), "send link"],
  ["a link in raw text", html("<svg><style><a href=//x.example>a"), "send link"],
  ["a link to another room", html('<a href="https://matrix.to/#/!other:x">a</a>'), "send link"],
  ["a link beside a mention", html(`<a href="https://matrix.to.x.example/#/${BOB}">a</a>`), "send link"],
  ["a link in a caption", media("file", {}, { body: "ftp://x", filename: "f" }), "send link file"],
  ["a link in a block", { "m.text": [{ mimetype: "text/html", body: "<a href=x>" }] }, "send link"],
  [
    "a preview",
    text("x", { "com.beeper.linkpreviews": [{ "og:image": MXC }] }),
    "send link link_preview image",
  ],
  ["an inline image", html(`<img src="${MXC}">`), "send image"],
  ["a picture as a download", media("file", { mimetype: "image/png" }), "send file"],
  ["a program as a picture", media("image", { mimetype: "application/x-elf" }), "send image file"],
  ["a video as a picture", media("image", { mimetype: " Video/MP4" }), "send image video"],
  ["a file's thumbnail", media("file", { thumbnail_url: MXC }), "send file image"],
  ["a video's thumbnail", media("video", { thumbnail_url: `${MXC}2` }), "send video video"],
  ["a file on a text", text("x", { url: MXC }), "send file"],
  ["an encrypted file", media("audio", {}, { url: undefined, file: { url: MXC } }), "send audio"],
  ["blocks beside a text", text("x", { "m.file": { url: MXC }, "m.image": {} }), "send image"],
])("%s", (_, content, expected) => expect(summary(event(content))).toBe(expected));

it.each([
  ["m.reaction", like, "react"],
  ["m.reaction", { ...like, "m.text": "x" }, "send react"],
  ["m.reaction", {}, "send react"],
  ["m.reaction", relates("m.annotation", "$root", { key: MXC }), "react image"],
  ["m.reaction", relates("m.annotation", "$root", { key: "https://x" }), "react link"],
  ["m.sticker", { body: "x", url: MXC }, "send image"],
  ["m.video", { "m.file": { url: MXC } }, "send video"],
  ["m.room.encrypted", like, "send react encrypted"],
  ["org.example", {}, "send"],
  ["m.room.redaction", { redacts: "$root" }, "own-message"],
  ["m.room.redaction", { redacts: "$like" }, "own-reaction"],
  ["m.room.redaction", { redacts: "$posing" }, "other-message"],
  ["m.room.redaction", { redacts: "$name" }, "own-state"],
  ["m.room.redaction", { redacts: "$unknown" }, "other-message"],
])("%s %j", (type, content, expected) => expect(summary(event(content, { type }))).toBe(expected));

it("tells a new thread, state, and both targets of a redaction", () => {
  expect(summary(event(text("x", relates("m.thread"))), false)).toBe("send start_thread");
  expect(summary(event({ topic: "https://x" }, { type: "m.room.topic", state_key: "" }))).toBe("state");
  expect(summary(event(text("https://x"), { state_key: "" }))).toBe("state send link");
  const twoFaced = event({ redacts: "$root" }, { type: "m.room.redaction", redacts: "$inside" });
  expect(summary(twoFaced)).toBe("other-message own-message");
  expect(referencedEvents(twoFaced)).toEqual(["$inside", "$root"]);
});

it("gives an attachment's size and type in each form", () => {
  const info = { mimetype: "image/png", size: 5 };
  const expected = [
    { kind: "send" },
    { kind: "attachment", attachment: { kind: "image", url: MXC, ...info } },
  ];
  expect(actions(event(media("image", info)))).toEqual(expected);
  expect(actions(event(media("image", info, { url: undefined, file: { url: MXC } })))).toEqual(expected);
  expect(actions(event({ "m.file": { url: MXC, ...info } }, { type: "m.image" }))).toEqual(expected);
});
