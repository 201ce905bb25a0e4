import { compareCodePoints } from "../../canonical-json.js";
import { asObject, type JsonObject, omit } from "../../json.js";
import type { ClientEvent } from "../format.js";
import { ENCRYPTED, REFERENCE, relationOf, REPLACE, THREAD } from "./relation.js";
import { relationFault } from "./validity.js";

function validChildren(parent: ClientEvent, children: readonly ClientEvent[], type: string): ClientEvent[] {
  return children.filter((child) => {
    const relation = relationOf(child.content);
    const isChild = relation.type === type && relation.target === parent.event_id;
    return isChild && child.room_id === parent.room_id && !relationFault(child, parent);
  });
}

function latestEdit(original: ClientEvent, children: readonly ClientEvent[]): ClientEvent | undefined {
  if (original.unsigned?.redacted_because) return undefined;
  return validChildren(original, children, REPLACE)
    .sort((a, b) => a.origin_server_ts - b.origin_server_ts || compareCodePoints(a.event_id, b.event_id))
    .at(-1);
}

/** An event's content after the latest valid edit among `edits`. Its relation never changes. */
export function editedContent(original: ClientEvent, edits: readonly ClientEvent[]): JsonObject {
  const replacement = latestEdit(original, edits)?.content["m.new_content"];
  if (replacement === undefined || original.type === ENCRYPTED) return original.content;
  const relation = original.content["m.relates_to"];
  return {
    ...omit(asObject(replacement), ["m.relates_to"]),
    ...(relation !== undefined && { "m.relates_to": relation }),
  };
}

/** A thread's replies that a reader is shown. */
export interface ThreadTally {
  readonly count: number;
  /** Whether the reader wrote the root or one of them. */
  readonly hasReader: boolean;
}

/**
 * An event's `unsigned["m.relations"]`, if it has any. Reactions are not bundled.
 * @param children Oldest first, and only those that the reader is shown. Of a thread only the latest event is
 * needed. It is included as given, so it should carry its own aggregations.
 */
export function bundleAggregations(
  parent: ClientEvent,
  children: readonly ClientEvent[],
  { count, hasReader }: ThreadTally,
): JsonObject | undefined {
  if (parent.state_key !== undefined) return undefined;
  const edit = latestEdit(parent, children);
  const thread = validChildren(parent, children, THREAD);
  const references = validChildren(parent, children, REFERENCE);
  const bundle = {
    ...(edit && { [REPLACE]: edit }),
    ...(thread.length > 0 && {
      [THREAD]: {
        latest_event: thread.at(-1),
        count,
        current_user_participated: hasReader,
      },
    }),
    ...(references.length > 0 && {
      [REFERENCE]: { chunk: references.map(({ event_id }) => ({ event_id })) },
    }),
  };
  return Object.keys(bundle).length > 0 ? bundle : undefined;
}
