import { MatrixApiError } from "../../../src/matrix/client/errors.js";

export const ALICE = "@alice:a.example";
export const BOB = "@bob:a.example";
export const ROOM = "!room:a.example";
export const MXC = "mxc://a.example/file";

/** "STATUS ERRCODE: message" for the refusal that `action` throws, or "accepted". */
export function refusal(action) {
  try {
    action();
    return "accepted";
  } catch (error) {
    if (!(error instanceof MatrixApiError)) throw error;
    return `${error.status} ${error.errcode}: ${error.message}`;
  }
}

export const text = (body = "hi", more = {}) => ({ msgtype: "m.text", body, ...more });
export const html = (formatted_body, more = {}) =>
  text("hi", { format: "org.matrix.custom.html", formatted_body, ...more });
export const relates = (rel_type, event_id = "$root", more = {}) => ({
  "m.relates_to": { rel_type, event_id, ...more },
});

/** An event in the client's format, which also serves as a draft. */
export const event = (content = text(), more = {}) => ({
  event_id: "$root",
  room_id: ROOM,
  type: "m.room.message",
  sender: ALICE,
  origin_server_ts: 1,
  content,
  ...more,
});
