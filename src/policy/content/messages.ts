import type { CapabilityName } from "../../components/capabilities.js";
import { plural } from "../../tls/errors.js";
import { sameUser } from "../user.js";
import type { ActionOf, MessageBody } from "./action.js";
import { checkUpload } from "./assets.js";
import type { Inquiry } from "./inquiry.js";
import { checkLinks } from "./links.js";

/** What a change to a message that was sent needs, by whose it is. Nobody may put words in another's mouth. */
const REVISIONS = {
  edit_message: { verb: "edit", noun: "message", own: "canEditOwnMessage", other: undefined },
  delete_message: {
    verb: "delete",
    noun: "message",
    own: "canDeleteOwnMessage",
    other: "canDeleteOtherMessage",
  },
  edit_reaction: { verb: "replace", noun: "reaction", own: "canEditReaction", other: undefined },
  delete_reaction: {
    verb: "delete",
    noun: "reaction",
    own: "canDeleteOwnReaction",
    other: "canDeleteOtherReaction",
  },
  edit_topic: {
    verb: "change the topic of",
    noun: "message",
    own: "canEditOwnTopic",
    other: "canEditOtherTopic",
  },
} as const;

function checkExpiry(inquiry: Inquiry, seconds: number | undefined): void {
  const component = "message_expiration_policy";
  const policy = inquiry.room.component(component);
  if (policy === undefined) return;
  if (seconds === undefined) {
    if (policy.expiring_messages === "required")
      inquiry.forbid("send a message that never expires", component, "expiring_messages", "is required");
    return;
  }
  const deed = `send a message that expires in ${plural(seconds, "second")}`;
  if (policy.expiring_messages === "forbidden")
    return inquiry.forbid(deed, component, "expiring_messages", "is forbidden");
  const breaks = (name: "min_expiration_duration" | "max_expiration_duration"): void =>
    inquiry.forbid(deed, component, name, `is ${policy[name]}`, {
      name,
      bound: policy[name],
      count: seconds,
    });
  if (seconds < policy.min_expiration_duration) breaks("min_expiration_duration");
  if (seconds > policy.max_expiration_duration) breaks("max_expiration_duration");
}

/** For a new message and an edit alike, so that an edit brings in nothing that could not have been sent. */
function checkBody(inquiry: Inquiry, body: MessageBody): void {
  inquiry.require("canSendMessage", "send a message");
  checkLinks(inquiry, body);
  for (const asset of body.assets ?? []) checkUpload(inquiry, asset);
  checkExpiry(inquiry, body.expiresIn);
}

export function checkMessage(inquiry: Inquiry, message: ActionOf<"send_message">): void {
  checkBody(inquiry, message);
  if (message.topic === "start") inquiry.require("canStartTopic", "start a topic");
  const repliesNeedCapability = "canReplyToMessage" in inquiry.room.registry.profile.capabilityValues;
  if (message.topic === "reply") inquiry.require("canReplyInTopic", "reply in a topic");
  else if (message.reply && repliesNeedCapability) inquiry.require("canReplyToMessage", "reply to a message");
}

export function checkRevision(inquiry: Inquiry, action: ActionOf<keyof typeof REVISIONS>): void {
  const { verb, noun, own, other } = REVISIONS[action.type];
  const isOwn = sameUser(action.author, inquiry.actor.user);
  const capability: CapabilityName | undefined = isOwn ? own : other;
  const deed = `${verb} ${isOwn ? "their own" : "another user's"} ${noun}`;
  if (capability === undefined) return inquiry.deny("missing_capability", deed, "only its author may");
  inquiry.require(capability, deed);
  if (action.type === "edit_message") checkBody(inquiry, action);
}
