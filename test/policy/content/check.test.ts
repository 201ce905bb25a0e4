import { isLeft, isRight } from "fp-ts/lib/Either.js";
import { describe, expect, test } from "vitest";
import { checkContent, createRoom } from "../../../src/index.js";
import { ALICE, BANNED, BOB, faults, needsIn, REGISTRIES, roomWith } from "./support.js";

describe.each(Object.keys(REGISTRIES))("%s", (profile) => {
  test.each(needsIn(profile))("%j needs exactly %j", (action, capabilities) => {
    expect(faults(roomWith({ profile, capabilities }), action)).toEqual([]);
    for (const missing of capabilities) {
      const rest = capabilities.filter((name) => name !== missing);
      expect(faults(roomWith({ profile, capabilities: rest }), action)).toEqual([missing]);
    }
  });

  test("a banned or unlisted user may do nothing, whatever its role holds", () => {
    const room = roomWith({ profile });
    for (const [action] of needsIn(profile))
      for (const user of [BANNED, "mimi://a.example/u/nobody"])
        expect(faults(room, action, user)).toEqual(["not_a_participant"]);
  });

  test.each(["edit_message", "edit_reaction"])("nobody may %s for another", (type) => {
    expect(checkContent(roomWith({ profile }), ALICE, { type, author: BOB }).violations).toMatchObject([
      { reason: "missing_capability", message: expect.stringContaining("only its author may") },
    ]);
  });
});

test.each(["delete_message", "delete_reaction"])("canDeleteAnyMessage covers one's own %s", (type) => {
  const room = roomWith({ profile: "app-components-00", capabilities: ["canDeleteAnyMessage"] });
  expect(faults(room, { type, author: ALICE })).toEqual([]);
});

test("an author is the same user as text or as bytes", () => {
  const room = roomWith({ capabilities: ["canDeleteOwnMessage"] });
  const bytes = new TextEncoder().encode(ALICE);
  expect(faults(room, { type: "delete_message", author: bytes })).toEqual([]);
  expect(faults(room, { type: "delete_message", author: ALICE }, bytes)).toEqual([]);
  expect(faults(room, { type: "delete_message", author: ALICE.toUpperCase() })).toEqual([
    "canDeleteOtherMessage",
  ]);
});

test("a denial is typed data with a sentence, and a verdict is an Either", () => {
  const participants = [{ user: BOB, role: "guest" }];
  const room = createRoom({
    uri: "mimi://a.example/r/hall",
    owner: ALICE,
    template: "moderated",
    participants,
  });
  expect(isRight(checkContent(room, BOB, { type: "react" }))).toBe(true);
  const verdict = checkContent(room, BOB, { type: "send_message" });
  expect(isLeft(verdict)).toBe(true);
  expect(verdict.violations).toStrictEqual([
    {
      reason: "missing_capability",
      actor: BOB,
      role: 2,
      capability: "canSendMessage",
      message: expect.stringMatching(
        /bob", in role 2 \("guest"\), may not send a message: that needs canSendMessage/,
      ),
    },
  ]);
});

test.each([
  [null, "expected an object"],
  [{ type: "send_mesage" }, 'did you mean "send_message"'],
  [{ type: "constructor" }, "unknown action"],
  [{ type: "send_message", links: true }, 'did you mean "link"'],
  [{ type: "send_message", expiresIn: NaN }, "expiresIn: expected a number"],
  [{ type: "send_message", expiresIn: "60" }, "expiresIn: expected a number"],
  [{ type: "share_history", age: Infinity }, "age: expected a number"],
  [{ type: "upload_asset", asset: { kind: "image", url: 7 } }, "asset.url: expected"],
  [{ type: "send_message", assets: [{ kind: "image", url: null, size: -1 }] }, "assets[0].size"],
  [{ type: "upload_asset", asset: { kind: "image" } }, '"url" is missing'],
  [{ type: "delete_message" }, '"author" is missing'],
])("%j is malformed", (action, words) => {
  expect(checkContent(roomWith(), ALICE, action).violations).toEqual([
    { reason: "malformed", message: expect.stringContaining(words) },
  ]);
});

test.each([
  ["read_receipts", "send_read_receipt", "send_delivery_notification"],
  ["delivery_notifications", "send_delivery_notification", "send_read_receipt"],
])("forbidding %s stops those alone", (field, stopped, other) => {
  const policy = { delivery_notifications: "required", read_receipts: "optional", [field]: "forbidden" };
  const room = roomWith({ status_notification_policy: policy });
  expect(faults(room, { type: stopped })).toEqual([field]);
  expect(faults(room, { type: other })).toEqual([]);
});

describe("expiry", () => {
  const bounds = {
    min_expiration_duration: 60,
    max_expiration_duration: 600,
    default_expiration_duration: 120,
  };
  test.each([
    ["optional", undefined, []],
    ["optional", 59, ["min_expiration_duration"]],
    ["optional", 60, []],
    ["required", 600, []],
    ["required", 601, ["max_expiration_duration"]],
    ["required", undefined, ["expiring_messages"]],
    ["forbidden", undefined, []],
    ["forbidden", 0, ["expiring_messages"]],
  ])("where it is %s, %s seconds break %j", (expiring_messages, expiresIn, expected) => {
    const policy = { expiring_messages, ...(expiring_messages !== "forbidden" && bounds) };
    const room = roomWith({ message_expiration_policy: policy });
    expect(faults(room, { type: "send_message", expiresIn })).toEqual(expected);
    expect(faults(room, { type: "edit_message", author: ALICE, expiresIn })).toEqual(expected);
  });

  test("a broken bound comes as a limit", () => {
    const room = roomWith({ message_expiration_policy: { expiring_messages: "optional", ...bounds } });
    expect(checkContent(room, ALICE, { type: "send_message", expiresIn: 59 }).violations).toMatchObject([
      { limit: { name: "min_expiration_duration", bound: 60, count: 59 } },
    ]);
  });
});

describe("links", () => {
  const PROXY = "https://proxy.example/";
  const roomOf = (policy) =>
    roomWith({
      link_preview_policy: {
        autodetect_hyperlinks_in_text: "optional",
        send_link_previews: "optional",
        automatic_link_previews: "optional",
        link_preview_proxy_use: "optional",
        ...(policy.link_preview_proxy_use !== "forbidden" && { link_preview_proxy: ["", PROXY] }),
        ...policy,
      },
    });
  const send = (fields) => ({ type: "send_message", ...fields });
  const preview = (fields) => ({ type: "fetch_link_preview", ...fields });

  test.each([
    ["send_link_previews", "forbidden", send({ link: true }), send({ linkPreview: true })],
    ["send_link_previews", "required", send({ link: true, linkPreview: true }), send({ link: true })],
    ["send_link_previews", "required", send({}), send({ link: true, linkPreview: false })],
    ["autodetect_hyperlinks_in_text", "forbidden", send({ link: true }), { type: "detect_links" }],
    ["automatic_link_previews", "forbidden", preview({}), preview({ automatic: true })],
    ["link_preview_proxy_use", "required", preview({ proxy: PROXY }), preview({})],
    ["link_preview_proxy_use", "required", preview({ proxy: PROXY }), preview({ proxy: "" })],
    ["link_preview_proxy_use", "forbidden", preview({}), preview({ proxy: PROXY })],
  ])("%s %s allows %j but not %j", (field, value, allowed, refused) => {
    const room = roomOf({ [field]: value });
    expect(faults(room, allowed)).toEqual([]);
    expect(faults(room, refused)).toEqual([field]);
    expect(faults(roomOf({}), refused)).toEqual([]);
  });

  test("a proxy must be a listed one", () => {
    expect(faults(roomOf({}), preview({ proxy: "https://proxy.example.net/" }))).toEqual([
      "link_preview_proxy",
    ]);
  });
});

describe("history", () => {
  const policy = {
    history_sharing: "optional",
    roles_that_can_share: [2, 9],
    automatically_share: false,
    max_time_period: 3600,
  };
  const share = { type: "share_history", age: 3600 };

  test("is shared by the listed roles, within the period, and unasked only if the policy says so", () => {
    const room = roomWith({ chat_history_policy: policy });
    expect(faults(room, share)).toEqual([]);
    expect(faults(room, share, BOB)).toEqual(["roles_that_can_share"]);
    expect(faults(room, { ...share, age: 3601, automatic: true })).toEqual([
      "automatically_share",
      "max_time_period",
    ]);
    const automatic = roomWith({ chat_history_policy: { ...policy, automatically_share: true } });
    expect(faults(automatic, { ...share, automatic: true })).toEqual([]);
  });

  test("is not shared where that is forbidden, or where no policy names who may", () => {
    expect(faults(roomWith({ chat_history_policy: { history_sharing: "forbidden" } }), share)).toEqual([
      "history_sharing",
    ]);
    expect(faults(roomWith(), share)).toEqual(["content_not_allowed"]);
  });
});
