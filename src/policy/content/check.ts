import { plural } from "../../tls/errors.js";
import type { Room } from "../room/room.js";
import type { User } from "../user.js";
import { parseAction, PLAIN_ACTIONS, type ActionOf, type ContentAction } from "./action.js";
import { checkDownload, checkUpload } from "./assets.js";
import { inquire, type ActionVerdict, type Inquiry } from "./inquiry.js";
import { checkLinkDetection, checkPreviewFetch } from "./links.js";
import { checkMessage, checkRevision } from "./messages.js";

function checkNotification(inquiry: Inquiry, field: "read_receipts" | "delivery_notifications"): void {
  const component = "status_notification_policy";
  if (inquiry.room.component(component)?.[field] === "forbidden")
    inquiry.forbid(`send ${field.replace("_", " ")}`, component, field, "is forbidden");
}

function checkHistory(inquiry: Inquiry, { age, automatic }: ActionOf<"share_history">): void {
  const [component, deed] = ["chat_history_policy", "share history"] as const;
  const policy = inquiry.room.component(component);
  // Sharing weakens forward secrecy for everyone, and only this component can name who may.
  if (policy === undefined) return inquiry.deny("content_not_allowed", deed, `the room has no ${component}`);
  if (policy.history_sharing === "forbidden")
    return inquiry.forbid(deed, component, "history_sharing", "is forbidden");
  if (!policy.roles_that_can_share.some((role) => role === inquiry.actor.roleIndex))
    inquiry.forbid(deed, component, "roles_that_can_share", "does not list that role");
  if (automatic && !policy.automatically_share)
    inquiry.forbid(`${deed} automatically`, component, "automatically_share", "is false");
  if (age > policy.max_time_period) {
    const limit = { name: "max_time_period", bound: policy.max_time_period, count: age };
    inquiry.forbid(
      `${deed} from ${plural(age, "second")} ago`,
      component,
      limit.name,
      `is ${limit.bound}`,
      limit,
    );
  }
}

function checkAction(inquiry: Inquiry, action: ContentAction): void {
  switch (action.type) {
    case "send_message":
      return checkMessage(inquiry, action);
    case "edit_message":
    case "delete_message":
    case "edit_reaction":
    case "delete_reaction":
    case "edit_topic":
      return checkRevision(inquiry, action);
    case "upload_asset":
      return checkUpload(inquiry, action.asset);
    case "download_asset":
      return checkDownload(inquiry, action);
    case "detect_links":
      return checkLinkDetection(inquiry);
    case "fetch_link_preview":
      return checkPreviewFetch(inquiry, action);
    case "send_read_receipt":
      return checkNotification(inquiry, "read_receipts");
    case "send_delivery_notification":
      return checkNotification(inquiry, "delivery_notifications");
    case "share_history":
      return checkHistory(inquiry, action);
    default: {
      const [capability, deed] = PLAIN_ACTIONS[action.type];
      return inquiry.require(capability, deed);
    }
  }
}

/**
 * Whether a user may do something with a room's content, by its role's capabilities and the room's policy
 * components. A denial lists every violation. It never throws, reads no clock and does no I/O.
 */
export function checkContent(room: Room, user: User, action: ContentAction): ActionVerdict {
  return inquire(room, { user }, (inquiry) => {
    const parsed = parseAction(action);
    const { isListed, role } = inquiry.actor;
    if (isListed && !role?.banned) return checkAction(inquiry, parsed);
    inquiry.deny(
      "not_a_participant",
      "take part in the room",
      `${isListed ? "unban" : "add"} the user first`,
    );
  });
}
