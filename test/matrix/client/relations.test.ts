import { expect, it } from "vitest";
import { bundleAggregations, editedContent } from "../../../src/matrix/client/relations/aggregations.js";
import { threadOf } from "../../../src/matrix/client/relations/relation.js";
import { checkRelation } from "../../../src/matrix/client/relations/validity.js";
import { BOB, event, refusal, relates, text } from "./support.js";

const edit = (body, more) =>
  event(text("*", { ...relates("m.replace"), "m.new_content": text(body, relates("x")) }), more);
const reaction = (key, more) =>
  event(relates("m.annotation", "$root", { key }), { type: "m.reaction", ...more });
const threaded = (more) => event(text("t", relates("m.thread")), more);

it.each([
  [edit("a"), event(), "accepted"],
  [edit("a"), undefined, "is not in this room"],
  [edit("a", { sender: BOB }), event(), "403 M_FORBIDDEN"],
  [edit("a", { type: "m.sticker" }), event(), "type of the original"],
  [edit("a"), event(text(), { state_key: "" }), "State events"],
  [edit("a"), edit("b"), "not an edit of it"],
  [threaded(), threaded(), "400 M_UNKNOWN"],
  [threaded(), event({ "m.relates_to": { "m.in_reply_to": { event_id: "$x" } } }), "accepted"],
  [reaction("a"), reaction("b"), "React to the original"],
  [reaction("seen"), event(), "400 M_DUPLICATE_ANNOTATION"],
  [reaction("seen", { sender: BOB }), event(), "accepted"],
  [reaction("new"), event(), "accepted"],
])("judges a relation (%#)", (draft, parent, expected) => {
  expect(refusal(() => checkRelation(draft, parent, [reaction("seen")]))).toContain(expected);
});

const tally = { count: 2, hasReader: true };

it("takes the latest valid edit, by time and then by ID, and keeps the original's relation", () => {
  const edits = [
    edit("wins", { event_id: "$b", origin_server_ts: 5 }),
    edit("ties", { event_id: "$a", origin_server_ts: 5 }),
    edit("older", { event_id: "$z" }),
    edit("forged", { sender: BOB, origin_server_ts: 9 }),
    edit("elsewhere", { room_id: "!x:x", origin_server_ts: 9 }),
  ];
  expect(editedContent(event(), edits)).toEqual(text("wins"));
  expect(editedContent(threaded(), edits)).toEqual(text("wins", relates("m.thread")));
  expect(bundleAggregations(event(), edits, tally)).toEqual({ "m.replace": edits[0] });
  expect(bundleAggregations(event({}, { unsigned: { redacted_because: {} } }), edits, tally)).toBeUndefined();
});

it("bundles threads and references, but not reactions, and nothing on state", () => {
  const last = threaded({ event_id: "$2", sender: BOB });
  const children = [threaded(), last, reaction("a"), event(relates("m.reference"), { event_id: "$r" })];
  expect(bundleAggregations(event(), children, tally)).toEqual({
    "m.thread": { latest_event: last, count: 2, current_user_participated: true },
    "m.reference": { chunk: [{ event_id: "$r" }] },
  });
  expect(bundleAggregations(event({}, { state_key: "" }), children, tally)).toBeUndefined();
});

it("finds an event's thread through other relations, and stops in a loop", () => {
  const contents = { $in: relates("m.thread"), $loop: relates("m.reference", "$loop") };
  const threadVia = (id) => threadOf(relates("m.annotation", id), (wanted) => contents[wanted]);
  expect(["$in", "$root", "$loop"].map(threadVia)).toEqual(["$root", "main", "main"]);
});
