import { describe, expect, test } from "vitest";
import { checkContent } from "../../../src/index.js";
import { ALICE, assetRoom, BOB, domains, faults, mediaType, roomWith, upload } from "./support.js";

describe("sizes", () => {
  const room = assetRoom({ max_image: 10, max_audio: 20, max_video: 30, max_attachment: 0 });

  test.each([
    ["image", 10],
    ["audio", 20],
    ["video", 30],
    ["attachment", 0],
  ])("%s may have %d bytes, and must say how many it has", (kind, size) => {
    expect(faults(room, upload({ kind, size }))).toEqual([]);
    expect(faults(room, upload({ kind }))).toEqual([`max_${kind}`]);
    expect(checkContent(room, ALICE, upload({ kind, size: size + 1 })).violations).toMatchObject([
      {
        reason: "content_not_allowed",
        component: "asset_policy",
        limit: { name: `max_${kind}`, bound: size, count: size + 1 },
      },
    ]);
  });

  test("every asset of a message counts", () => {
    const assets = [10, 11].map((size) => ({ kind: "image", url: null, size }));
    expect(faults(room, { type: "send_message", assets })).toEqual(["max_image"]);
  });

  test("a true kind counts once", () => {
    expect(faults(room, upload({ kind: "image", mediaType: "image/png", size: 11 }))).toEqual(["max_image"]);
    expect(faults(roomWith({ capabilities: [] }), upload({ kind: "image", mediaType: "image/png" }))).toEqual(
      ["canUploadImage"],
    );
  });

  test("a false kind gains nothing", () => {
    expect(faults(room, upload({ kind: "video", mediaType: "IMAGE/png", size: 11 }))).toEqual(["max_image"]);
    const imagesOnly = roomWith({ capabilities: ["canUploadImage"] });
    const asImage = (type) => faults(imagesOnly, upload({ kind: "image", mediaType: type }));
    expect(asImage("image/png")).toEqual([]);
    expect(asImage("video/mp4")).toEqual(["canUploadVideo"]);
    expect(asImage("application/zip")).toEqual(["canUploadAttachment"]);
    expect(asImage("image/png, text/html")).toEqual(["canUploadAttachment"]);
  });

  test("an image that is offered as an attachment is an attachment", () => {
    expect(
      faults(roomWith({ capabilities: ["canUploadAttachment"] }), upload({ mediaType: "image/png" })),
    ).toEqual([]);
  });
});

describe("media types", () => {
  const UNREADABLE = [
    undefined,
    "",
    "image",
    "image/*",
    "image/png,text/html",
    "image/png text/html",
    "image/png\n",
    "image/png;charset",
    'image/png;a="b',
    "text/plain;charset=utf-7;CHARSET=utf-8",
    "text/plain;charset*=''utf-7",
    `image/png;a=${"b".repeat(5000)}`,
  ];
  const forbidding = assetRoom({
    forbidden_media_types: [mediaType("Text/HTML"), mediaType("text/plain", { Charset: "UTF-7" })],
  });
  const permitting = assetRoom({
    permitted_media_types: [
      mediaType("image/png"),
      mediaType("image/svg"),
      mediaType("text/plain", { charset: "utf-8" }),
      mediaType("text/markdown", { variant: "GFM" }),
    ],
  });
  const judge = (room, type) => faults(room, upload({ mediaType: type }));

  test.each([
    "text/html",
    " TEXT/Html ",
    "text/html;",
    "text/html ; charset=utf-8",
    "text/plain;charset=utf-7",
    'text/plain; x="; charset=utf-8"; CHARSET="u\\tf-7"',
    ...UNREADABLE,
  ])("the forbidden list catches %j", (type) =>
    expect(judge(forbidding, type)).toEqual(["forbidden_media_types"]),
  );

  test.each(["text/plain", "text/plain;charset=utf-8", "text/htmlx", 'image/png;x="text/html"'])(
    "the forbidden list passes %j",
    (type) => expect(judge(forbidding, type)).toEqual([]),
  );

  test.each(["IMAGE/PNG", "image/png; a=b", 'text/plain; Charset="UTF-8"', "text/markdown;variant=GFM"])(
    "the permitted list passes %j",
    (type) => expect(judge(permitting, type)).toEqual([]),
  );

  test.each([
    "image/pngx",
    "image/svg+xml",
    "text/plain",
    "text/plain;charset=utf-8;format=flowed",
    "text/markdown;variant=gfm",
    ...UNREADABLE,
  ])("the permitted list refuses %j", (type) =>
    expect(judge(permitting, type)).toEqual(["permitted_media_types"]),
  );

  test("an entry's parameters all count, an empty one too", () => {
    const room = assetRoom({ permitted_media_types: [mediaType("text/plain", { a: "1", b: "" })] });
    expect(judge(room, 'text/plain;b="";a=1')).toEqual([]);
    for (const type of ["text/plain;a=1", 'text/plain;a=1;b="";c=3'])
      expect(judge(room, type)).toEqual(["permitted_media_types"]);
  });

  test("an entry that is not text covers nothing", () => {
    const bytes = { hex: "ff" };
    const room = assetRoom({
      forbidden_media_types: [mediaType(bytes), mediaType("text/plain", { a: bytes })],
    });
    expect(judge(room, "text/plain;a=1")).toEqual([]);
  });

  test("a type may be 4,096 characters long", () => {
    expect(judge(permitting, "image/png;a=".padEnd(4096, "b"))).toEqual([]);
    expect(judge(permitting, "image/png;a=".padEnd(4097, "b"))).toEqual(["permitted_media_types"]);
  });

  test("forbidden beats permitted, an empty permitted list permits nothing, and an absent one anything", () => {
    const png = [mediaType("image/png")];
    const both = assetRoom({ forbidden_media_types: png, permitted_media_types: png });
    expect(judge(both, "image/png")).toEqual(["forbidden_media_types"]);
    expect(judge(assetRoom({ permitted_media_types: [] }), "image/png")).toEqual(["permitted_media_types"]);
    expect(judge(assetRoom({}), undefined)).toEqual([]);
  });
});

describe("locations", () => {
  const others = [
    "matrix:u/carol:A.example:8448",
    "matrix:u/dan:%5B::1%5D",
    "mimi://a.example@c.example/u/eve",
    "frank",
    "x-mimi://a.example/u/grace",
    "x-matrix:u/heidi:a.example",
  ];
  const upload_domains = [
    domains("a.example", "no host", "CDN.a.example", "files.example:8443", "[2001:db8::1]"),
    domains("b.example", "cdn.b.example"),
    domains("[::1]", "local.example"),
  ];
  const room = assetRoom({ asset_upload_location: "localProvider", upload_domains }, { others });

  test.each([
    "https://cdn.a.example/x",
    "HTTPS://cdn.A.EXAMPLE./x",
    "https://cdn.a.example:444?x",
    "https://name:secret@cdn.a.example/",
    "http://cdn.a.example/x",
    "mxc://cdn.a.example/abc",
    "https://files.example:8443/x",
    "https://[2001:DB8::1]:443/x",
    null,
  ])("%j is at Alice's provider", (url) => expect(faults(room, upload({ url }))).toEqual([]));

  test.each([
    "https://cdn.b.example/x",
    "https://a.example/x",
    "https://cdn.a.example.other.example/x",
    "https://x.cdn.a.example/x",
    "https://xcdn.a.example/x",
    "https://cdn.a.example@other.example/x",
    "https://cdn.a.example:443@other.example/x",
    "https://other.example\\@cdn.a.example/x",
    "https://other.example/@cdn.a.example",
    "https://other.example#@cdn.a.example",
    "https://other.example?@cdn.a.example",
    "https://a@other.example@cdn.a.example/",
    "https://cdn.a.example\t.other.example/",
    "https://cdn.a.example%2eother.example/",
    "https://cdn.a.example。other.example/",
    "https://files.example/x",
    "https://files.example:8444/x",
    "javascript://cdn.a.example/%0a1",
    "//cdn.a.example/x",
    "data:,https://cdn.a.example/x",
    "",
  ])("%j is not", (url) => expect(faults(room, upload({ url }))).toEqual(["upload_domains"]));

  test("a user's provider comes from its URI", () => {
    const url = "https://cdn.a.example/x";
    expect(faults(room, upload({ url }), others[0])).toEqual([]);
    for (const user of others.slice(1))
      expect(faults(room, upload({ url }), user)).toEqual(["upload_domains"]);
    expect(faults(room, upload({ url: "https://local.example/" }), others[1])).toEqual([]);
  });

  test("a download is judged by its author's provider", () => {
    const from = (url) => faults(room, { ...upload({ url }), type: "download_asset", author: BOB });
    expect(from("https://cdn.b.example/x")).toEqual([]);
    expect(from("https://cdn.a.example/x")).toEqual(["upload_domains"]);
  });

  test("everyone uploads to the hub's entry, and anywhere if the location is unspecified", () => {
    const only = upload_domains.slice(0, 1);
    const atHub = assetRoom({ asset_upload_location: "hub", upload_domains: only });
    expect(faults(atHub, upload({ url: "https://cdn.a.example/x" }), BOB)).toEqual([]);
    expect(faults(atHub, upload({ url: "https://cdn.b.example/x" }), BOB)).toEqual(["upload_domains"]);
    expect(faults(assetRoom({ upload_domains: only }), upload({ url: "https://cdn.b.example/x" }))).toEqual(
      [],
    );
  });
});

test.each([
  [[], [], "ohttp", true],
  [["hubProxy"], [], "hubProxy", true],
  [["hubProxy"], [], "ohttp", false],
  [["ohttp"], ["ohttp"], "ohttp", false],
  [[], ["direct"], undefined, false],
])("with %j allowed and %j forbidden, a download by %s: %s", (allowed, forbidden, via, isAllowed) => {
  const room = assetRoom({
    download_privacy: {
      allowed_download_types: allowed,
      forbidden_download_types: forbidden,
      default_download_type: "direct",
    },
  });
  const action = upload({ url: "https://a.example/x" });
  expect(faults(room, action)).toEqual([]);
  expect(faults(room, { ...action, type: "download_asset", author: BOB, via })).toEqual(
    isAllowed ? [] : ["download_privacy"],
  );
});
