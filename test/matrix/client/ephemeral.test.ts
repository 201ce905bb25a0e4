import { describe, expect, it } from "vitest";
import * as presence from "../../../src/matrix/client/presence.js";
import {
  checkReceiptThread,
  parseReadMarkers,
  parseReceipt,
  receiptEvents,
} from "../../../src/matrix/client/receipts.js";
import { addressDevices, parseToDevice } from "../../../src/matrix/client/to-device.js";
import { parseTyping, typingEvent } from "../../../src/matrix/client/typing.js";
import { checkEvent, checkResponse } from "../../support/openapi.js";
import { ALICE, BOB, refusal, ROOM } from "./support.js";

describe("presence", () => {
  const { applyPresence, NEVER_SEEN, nextPresenceChange, parsePresence, presenceAt, presenceStatus } =
    presence;
  const MINUTE = 60_000;
  const sync = (state = "online") => ({ kind: "sync", presence: state });

  it("goes idle while a client only polls, comes back on activity, and goes offline in silence", () => {
    let record = NEVER_SEEN;
    const seen = [0, 1, 2, 3, 4, 5, 6].map((minute) => {
      record = applyPresence(record, "A", sync(), minute * MINUTE);
      return presenceAt(record, minute * MINUTE);
    });
    expect(seen).toEqual([...Array(5).fill("online"), "unavailable", "unavailable"]);
    expect(nextPresenceChange(record, 6 * MINUTE)).toBe(7.5 * MINUTE);
    record = applyPresence(record, "A", { kind: "activity" }, 7 * MINUTE);
    expect([7, 12, 17].map((minute) => presenceAt(record, minute * MINUTE))).toEqual([
      "online",
      "unavailable",
      "offline",
    ]);
    expect([7, 12, 17].map((minute) => nextPresenceChange(record, minute * MINUTE))).toEqual([
      12 * MINUTE,
      17 * MINUTE,
      undefined,
    ]);
  });

  it("follows the most available device, and a hidden sync leaves no trace", () => {
    const idle = applyPresence(NEVER_SEEN, "A", sync("unavailable"), 0);
    const both = applyPresence(idle, "B", sync(), 0);
    const left = applyPresence(both, "B", parsePresence({ presence: "offline" }), 0);
    expect([idle, both, left].map((record) => presenceAt(record, 1))).toEqual([
      "unavailable",
      "online",
      "unavailable",
    ]);
    expect(applyPresence(NEVER_SEEN, "A", sync("offline"), 0)).toEqual(NEVER_SEEN);
  });

  it("keeps a status message across syncs", () => {
    const set = applyPresence(NEVER_SEEN, "A", parsePresence({ presence: "online", status_msg: "here" }), 0);
    const status = presenceStatus(applyPresence(set, "A", sync(), 5), 7);
    expect(status).toEqual({
      presence: "online",
      currently_active: true,
      last_active_ago: 7,
      status_msg: "here",
    });
    checkResponse("GET", `/_matrix/client/v3/presence/${ALICE}/status`, 200, status);
    checkEvent(presence.presenceEvent(ALICE, status, { displayname: "Al" }));
    expect(refusal(() => parsePresence({ presence: "busy" }))).toContain("body.presence must be one of");
    expect(refusal(() => parsePresence({ presence: "online", status_msg: "x".repeat(1025) }))).toContain(
      "M_TOO_LARGE",
    );
  });
});

it("lists who is still typing", () => {
  const typists = new Map([
    [BOB, parseTyping({ typing: true, timeout: 1e9 }, 0)],
    [ALICE, parseTyping({ typing: false }, 0)],
  ]);
  expect([0, 120_000].map((now) => typingEvent(typists, now).content.user_ids)).toEqual([[BOB], []]);
  expect(refusal(() => parseTyping({}, 0))).toContain("body.typing is required");
});

describe("receipts", () => {
  it("are private where asked, and apart for each thread", () => {
    const markers = [
      ...parseReadMarkers({ "m.fully_read": "$a", "m.read": "$a", "m.read.private": "$b" }),
      parseReceipt("m.read", "$a", { thread_id: "main" }),
    ];
    const receipts = markers.map((marker) => ({ ...marker, user: ALICE, ts: 1 }));
    expect(receiptEvents(receipts, BOB).map(({ content }) => content)).toEqual([
      { $a: { "m.read": { [ALICE]: { ts: 1 } } } },
      { $a: { "m.read": { [ALICE]: { ts: 1, thread_id: "main" } } } },
    ]);
    expect(receiptEvents(receipts, ALICE)[0].content.$b).toEqual({
      "m.read.private": { [ALICE]: { ts: 1 } },
    });
    receiptEvents(receipts, ALICE).forEach(checkEvent);
  });

  it.each([
    () => parseReceipt("m.seen", "$a", {}),
    () => parseReceipt("m.read", "__proto__", {}),
    () => parseReceipt("m.read", "$a", { thread_id: "" }),
    () => parseReceipt("m.fully_read", "$a", { thread_id: "main" }),
    () => checkReceiptThread({ eventId: "$a", threadId: "$root" }, "main"),
  ])("refuse %s", (action) => expect(refusal(action)).toContain("400 M_INVALID_PARAM"));
});

describe("to-device messages", () => {
  it("reach each known device once", () => {
    const messages = parseToDevice("x", {
      messages: { [BOB]: { "*": { n: 1 }, B: { n: 2 }, GONE: {} }, [ALICE]: { "*": {} } },
    });
    expect(addressDevices(messages, new Map([[BOB, ["A", "B"]]]))).toEqual([
      { user: BOB, device: "A", content: { n: 1 } },
      { user: BOB, device: "B", content: { n: 2 } },
    ]);
    expect(refusal(() => parseToDevice("x", { messages: { bob: {} } }))).toContain(
      "body.messages.bob must be keyed by a user ID",
    );
  });

  it.each([
    [{}, "accepted"],
    [{ code: "org.example.why" }, "accepted"],
    [{ code: "m.no_olm", room_id: undefined, session_id: undefined }, "accepted"],
    [{ session_id: undefined }, `body.messages.${BOB}.*.session_id is required`],
    [{ room_id: undefined }, "room_id is required"],
    [{ code: "m.other" }, "code must be one of"],
    [{ code: undefined }, "code is required"],
    [{ algorithm: "x" }, "algorithm must be"],
    [{ sender_key: "" }, "sender_key must be a string"],
    [{ reason: "x".repeat(65_536) }, "413 M_TOO_LARGE"],
  ])("check a withheld key (%#)", (change, expected) => {
    const valid = {
      algorithm: "m.megolm.v1.aes-sha2",
      sender_key: "a+b/",
      code: "m.unverified",
      room_id: ROOM,
      session_id: "s",
    };
    const body = { messages: { [BOB]: { "*": { ...valid, ...change } } } };
    expect(refusal(() => parseToDevice("m.room_key.withheld", body))).toContain(expected);
  });
});
