import { type EventDraft, REDACTION } from "../../event.js";
import { asString, type JsonObject } from "../../json.js";
import { MESSAGE } from "../content/validate.js";
import { ANNOTATION, ENCRYPTED, REACTION, relationOf, REPLACE, THREAD } from "../relations/relation.js";
import { type Attachment, attachmentsIn } from "./attachments.js";
import { hasLink, isLinkPreview } from "./links.js";
import { stringsIn } from "./scan.js";

type PlainKind =
  | "send"
  | "reply"
  | "start_thread"
  | "reply_in_thread"
  | "edit"
  | "react"
  | "edit_reaction"
  | "link"
  | "link_preview"
  /** The content is encrypted, so it may hold links and attachments that are not listed. */
  | "encrypted"
  | "state";

/** One thing that an event does. */
export type Action =
  | { readonly kind: PlainKind }
  | { readonly kind: "attachment"; readonly attachment: Attachment }
  | { readonly kind: "redact"; readonly own: boolean; readonly target: "message" | "reaction" | "state" };

export interface ActionContext {
  readonly roomId: string;
  /** Those of `referencedEvents(event)` that are in this room. */
  readonly events: ReadonlyMap<string, EventDraft>;
  /** Whether the relation's target already has a thread. */
  readonly threadExists: boolean;
}

/** What clients show of an event that is not a message. */
const TEXT_KEY = /^(?:body|formatted_body|msgtype)$|\.(?:text|html|message|new_content|caption)$/;

/** Whether content has text that a client shows: a message's under any event type, or a reason. */
export function showsText(content: JsonObject): boolean {
  return Object.keys(content).some((key) => key === "reason" || TEXT_KEY.test(key));
}

/** A client may follow either place, whichever the room version uses. */
function redactedIds({ type, content, redacts }: EventDraft): string[] {
  const ids = type === REDACTION ? [redacts, asString(content.redacts)] : [];
  return [...new Set(ids)].filter((id) => id !== undefined);
}

/** The IDs of the events that `actionsOf` and `checkRelation` need to see. */
export function referencedEvents(event: EventDraft): string[] {
  const { target, inReplyTo } = relationOf(event.content);
  return [...new Set([target, inReplyTo, ...redactedIds(event)])].filter((id) => id !== undefined);
}

/** A reaction with nothing else to show. An encrypted one might be anything. */
function isBareReaction({ type, content, state_key }: EventDraft): boolean {
  const isReaction = type === REACTION && state_key === undefined && relationOf(content).type === ANNOTATION;
  return isReaction && !Object.keys(content).some((key) => TEXT_KEY.test(key));
}

/** An unknown target counts as another's message. */
function redaction(sender: string, target: EventDraft | undefined): Action {
  const own = target?.sender === sender;
  if (target?.state_key !== undefined) return { kind: "redact", own, target: "state" };
  // A reaction that has been redacted once has no content left.
  const isReaction =
    target?.type === REACTION && (isBareReaction(target) || Object.keys(target.content).length === 0);
  return { kind: "redact", own, target: isReaction ? "reaction" : "message" };
}

function relationKinds(event: EventDraft, { events, threadExists }: ActionContext): PlainKind[] {
  const { type, target, inReplyTo, isFallingBack } = relationOf(event.content);
  const relationAt = (id = ""): ReturnType<typeof relationOf> => relationOf(events.get(id)?.content ?? {});
  const kinds: PlainKind[] = [];
  if (type === ANNOTATION || event.type === REACTION) kinds.push("react");
  if (type === REPLACE) kinds.push(relationAt(target).type === ANNOTATION ? "edit_reaction" : "edit");
  if (type === THREAD) kinds.push(threadExists ? "reply_in_thread" : "start_thread");
  // A fallback that points outside its thread would be a reply under another name.
  const quoted = relationAt(inReplyTo);
  const staysInThread = inReplyTo === target || (quoted.type === THREAD && quoted.target === target);
  if (inReplyTo !== undefined && !(isFallingBack && staysInThread)) kinds.push("reply");
  return kinds;
}

function contentActions({ type, content }: EventDraft, roomId: string): Action[] {
  const strings = stringsIn(content);
  const hasPreview = strings.some(isLinkPreview);
  const kinds: PlainKind[] = [];
  if (hasPreview || strings.some((found) => hasLink(found, roomId))) kinds.push("link");
  if (hasPreview) kinds.push("link_preview");
  if (type === ENCRYPTED) kinds.push("encrypted");
  const attachments = strings.flatMap((found) => attachmentsIn(found, type));
  const distinct = new Map(attachments.map((attachment) => [JSON.stringify(attachment), attachment]));
  return [
    ...kinds.map((kind) => ({ kind })),
    ...[...distinct.values()].map((attachment): Action => ({ kind: "attachment", attachment })),
  ];
}

/**
 * Everything that an event does; its sender needs permission for all of it. The list is never empty. It
 * assumes nothing about the content, so it also holds for a malformed event from another server.
 */
export function actionsOf(event: EventDraft, context: ActionContext): Action[] {
  const isState = event.state_key !== undefined;
  const isSetting =
    /^m\.(?:room|space)\./.test(event.type) && ![MESSAGE, ENCRYPTED, REDACTION].includes(event.type);
  if (isState && isSetting) return [{ kind: "state" }];
  const redactions = redactedIds(event).map((id) => redaction(event.sender, context.events.get(id)));
  const kinds = relationKinds(event, context);
  if (redactions.length === 0 && !isBareReaction(event)) kinds.unshift("send");
  if (isState) kinds.unshift("state");
  return [...kinds.map((kind) => ({ kind })), ...redactions, ...contentActions(event, context.roomId)];
}
