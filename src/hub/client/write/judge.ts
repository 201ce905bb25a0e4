// What the policy's content checks say to a Matrix event.
import { userOf } from "../../../bridge/room.js";
import { Service } from "../../../bridge/service.js";
import {
  type Action,
  actionsOf,
  referencedEvents,
  showsText,
} from "../../../matrix/client/actions/classify.js";
import { relationOf, THREAD } from "../../../matrix/client/relations/relation.js";
import { type EventDraft, REDACTION } from "../../../matrix/event.js";
import type { Asset, ContentAction, MessageBody } from "../../../policy/content/action.js";
import { checkContent } from "../../../policy/content/check.js";
import type { User } from "../../../policy/user.js";
import type { Violation } from "../../../policy/violation.js";
import type { Db } from "../../../store/schema.js";
import { isDeparting } from "../../mls/pending.js";
import type { RoomDraft } from "../../room/draft.js";
import { takesPart } from "../../room/standing.js";
import { asAuthored } from "../author.js";
import { acceptedEvents } from "../read/reader.js";

/** The checks ask only whether an author is the actor, and no user is empty. */
const SOMEONE_ELSE = "";

/** All that an encrypted event might hold. */
const ANYTHING: MessageBody = {
  link: true,
  linkPreview: true,
  assets: (["image", "audio", "video", "attachment"] as const).map((kind) => ({ kind, url: "" })),
};

const CALLS = new Map<string, ContentAction>([
  ["m.call.invite", { type: "start_call" }],
  ["m.call.answer", { type: "join_call" }],
]);

function assetOf(action: Action): Asset[] {
  if (action.kind !== "attachment") return [];
  const { kind, url, mimetype: mediaType, size } = action.attachment;
  return [{ kind: kind === "file" ? "attachment" : kind, url, mediaType, size }];
}

/** `author` wrote the event that this one relates to. */
function* contentActions(actions: readonly Action[], user: User, author: User): Generator<ContentAction> {
  const has = (kind: Action["kind"]): boolean => actions.some((action) => action.kind === kind);
  const assets = actions.flatMap(assetOf);
  const body = { link: has("link"), linkPreview: has("link_preview"), assets };
  const topic = has("start_thread") ? "start" : has("reply_in_thread") ? "reply" : undefined;
  if (has("send") || body.link || has("reply") || topic)
    yield { type: "send_message", reply: has("reply"), topic, ...body };
  else for (const asset of assets) yield { type: "upload_asset", asset };
  if (has("encrypted")) yield { type: "send_message", ...ANYTHING };
  if (has("edit")) yield { type: "edit_message", author, ...body };
  if (has("edit_reaction")) yield { type: "edit_reaction", author };
  if (has("react")) yield { type: "react" };
  for (const action of actions)
    if (action.kind === "redact")
      yield {
        type: action.target === "reaction" ? "delete_reaction" : "delete_message",
        author: action.own ? user : SOMEONE_ELSE,
      };
}

async function hasThread(db: Db, room_id: string, { content }: EventDraft): Promise<boolean> {
  const { type, target } = relationOf(content);
  if (type !== THREAD || target === undefined) return false;
  const replies = db
    .selectFrom("relations")
    .select("position")
    .where((eb) => eb.and({ target, room_id, rel_type: THREAD }));
  return (await replies.limit(1).executeTakeFirst()) !== undefined;
}

/** What an event does, given the stored events that it names and any `further` ones. */
async function classify(
  db: Db,
  { bridged: { matrix } }: RoomDraft,
  event: EventDraft,
  further: ReadonlyMap<string, EventDraft>,
): Promise<{ actions: Action[]; related?: EventDraft }> {
  const ids = referencedEvents(event);
  const stored = await acceptedEvents(db, matrix.id, ids);
  const { serverName } = new Service(matrix);
  const events = new Map<string, EventDraft>();
  for (const id of ids) {
    const found = further.get(id) ?? stored.get(id)?.pdu;
    if (found) events.set(id, asAuthored(found, serverName));
  }
  const threadExists = await hasThread(db, matrix.id, event);
  const actions = actionsOf(event, { roomId: matrix.id, events, threadExists });
  return { actions, related: events.get(relationOf(event.content).target ?? "") };
}

/**
 * Why the policy refuses an event that changes none of its components; nothing if it allows it. It refuses to
 * redact state, unless the caller has judged that target and says so with `mayRedactState`.
 */
export async function judgeEvent(
  db: Db,
  draft: RoomDraft,
  event: EventDraft,
  further: ReadonlyMap<string, EventDraft> = new Map(),
  { mayRedactState = false } = {},
): Promise<Violation[]> {
  const { standing, bridged } = draft;
  const { policy, group } = standing;
  const user = userOf(bridged, event.sender);
  if (user === undefined || !takesPart(policy, user) || isDeparting(standing, user))
    return [{ reason: "not_a_participant", message: `${event.sender} takes no part in the room` }];
  const refusal = (message: string): Violation[] => [{ reason: "content_not_allowed", message, actor: user }];
  const { actions, related } = await classify(db, draft, event, further);
  if (!mayRedactState && actions.some((action) => action.kind === "redact" && action.target === "state"))
    return refusal("the room's state follows its policy, and cannot be redacted");
  // What did not come through a provider would reach no MLS member, and nobody would check what it holds.
  if (group && (event.type !== REDACTION || showsText(event.content)))
    return refusal("an MLS room takes no plaintext, and takes MLS messages only from a member's provider");
  const author = related?.sender === event.sender ? user : SOMEONE_ELSE;
  const call = CALLS.get(event.type);
  const violations = [...contentActions(actions, user, author), ...(call ? [call] : [])].flatMap((action) => {
    const verdict = checkContent(policy, user, action);
    return verdict.allowed ? [] : verdict.violations;
  });
  return [...new Map(violations.map((violation) => [violation.message, violation])).values()];
}
