import type { EventDraft } from "../../event.js";
import { isJsonObject } from "../../json.js";
import { MatrixApiError } from "../errors.js";
import { ANNOTATION, ENCRYPTED, relationOf, REPLACE, THREAD } from "./relation.js";

function editFault(edit: EventDraft, original: EventDraft): MatrixApiError | undefined {
  const invalid = (why: string): MatrixApiError => new MatrixApiError("M_INVALID_PARAM", why);
  if (edit.sender !== original.sender)
    return new MatrixApiError("M_FORBIDDEN", "Only its sender may edit an event");
  if (edit.type !== original.type) return invalid("An edit must have the type of the original event");
  if ((edit.state_key ?? original.state_key) !== undefined)
    return invalid("State events take no part in edits");
  if (relationOf(original.content).type === REPLACE)
    return invalid("Edit the original event, not an edit of it");
  const hasContent = edit.type === ENCRYPTED || isJsonObject(edit.content["m.new_content"]);
  return hasContent ? undefined : invalid("An edit needs m.new_content");
}

/** Why `child` cannot have its relation to `parent`, an event of the same room; nothing if it can. */
export function relationFault(child: EventDraft, parent: EventDraft): MatrixApiError | undefined {
  const { type } = relationOf(child.content);
  const parentType = relationOf(parent.content).type;
  if (type === REPLACE) return editFault(child, parent);
  if (type === THREAD && parentType !== undefined)
    return new MatrixApiError("M_UNKNOWN", "A thread cannot start from an event that has a relation", {
      status: 400,
    });
  if (type === ANNOTATION && (parentType === ANNOTATION || parentType === REPLACE))
    return new MatrixApiError("M_INVALID_PARAM", "React to the original event, not to a reaction or an edit");
  return undefined;
}

/**
 * Throws unless a local client's event has a valid relation, or none.
 * @param parent The relation's target, if it is in this room and the sender may see it.
 * @param siblings The sender's earlier events with a relation to that target. Only reactions need them.
 */
export function checkRelation(
  draft: EventDraft,
  parent: EventDraft | undefined,
  siblings: readonly EventDraft[] = [],
): void {
  const { type, target, key } = relationOf(draft.content);
  if (target === undefined) return;
  if (!parent) throw new MatrixApiError("M_INVALID_PARAM", `The related event ${target} is not in this room`);
  const fault = relationFault(draft, parent);
  if (fault) throw fault;
  const isRepeat = (other: EventDraft): boolean => {
    const earlier = relationOf(other.content);
    return (
      other.sender === draft.sender &&
      other.type === draft.type &&
      earlier.type === type &&
      earlier.key === key
    );
  };
  if (type === ANNOTATION && siblings.some(isRepeat))
    throw new MatrixApiError(
      "M_DUPLICATE_ANNOTATION",
      "You have already reacted to this event with that key",
    );
}
