import { asObject, asString, type JsonObject, member } from "../../json.js";

export const ANNOTATION = "m.annotation";
export const REFERENCE = "m.reference";
export const REPLACE = "m.replace";
export const THREAD = "m.thread";

export const ENCRYPTED = "m.room.encrypted";
export const REACTION = "m.reaction";

/** Clients still show this as a thread, so it must count as one. */
const UNSTABLE_THREAD = "io.element.thread";

/** What `m.relates_to` says. Anything malformed is absent. */
export interface Relation {
  readonly type?: string;
  readonly target?: string;
  /** A reaction's key. */
  readonly key?: string;
  readonly inReplyTo?: string;
  /** The reply is only there for clients that do not show threads. */
  readonly isFallingBack: boolean;
}

export function relationOf(content: JsonObject): Relation {
  const relation = asObject(content["m.relates_to"]);
  const type = relation.rel_type === UNSTABLE_THREAD ? THREAD : asString(relation.rel_type);
  return {
    type,
    target: type === undefined ? undefined : asString(relation.event_id),
    key: asString(relation.key),
    inReplyTo: asString(member(relation["m.in_reply_to"], "event_id")),
    isFallingBack: type === THREAD && relation.is_falling_back === true,
  };
}

/** How many relations are followed to find an event's thread. */
export const THREAD_HOPS = 3;

/** The root of the thread that an event is in, or `main`. `contentOf` finds the events that it relates to. */
export function threadOf(content: JsonObject, contentOf: (id: string) => JsonObject | undefined): string {
  let { type, target } = relationOf(content);
  for (let hop = 0; hop < THREAD_HOPS && target !== undefined && type !== THREAD; hop++)
    ({ type, target } = relationOf(contentOf(target) ?? {}));
  return type === THREAD && target !== undefined ? target : "main";
}
