// A parent-dependent room's participants are among its parent's.
import type { Outcome } from "../../policy/evaluate/apply.js";
import type { Room } from "../../policy/room/room.js";
import { canonicalUser, quoteBytes, type User } from "../../policy/user.js";
import { denial, type HubError } from "../errors.js";
import type { RoomDraft } from "../room/draft.js";
import { isWithin, takesPart } from "../room/standing.js";
import type { Step } from "../room/step.js";

const MAX_ANCESTORS = 16;

function refusal(message: string, user?: User): HubError {
  const place = { component: "base_room_policy", field: "parent_room" };
  return denial({ reason: "invalid_state", message, ...place, ...(user !== undefined && { user }) });
}

export function parentUriOf(policy: Room | undefined): string | undefined {
  const [uri] = policy?.component("base_room_policy")?.parent_room ?? [];
  const text = uri && canonicalUser(uri);
  if (text instanceof Uint8Array) throw refusal(`the parent room ${quoteBytes(text)} is not on this hub`);
  return text;
}

/** The users whose place in the room a change may have altered: all of them, if it changes who is banned. */
export function touchedBy(before: Room | undefined, { room, changes }: Outcome): User[] {
  if (before?.roleTable !== room.roleTable) return Array.from(room.participants(), ({ user }) => user);
  return changes.flatMap((change) => ("user" in change ? [change.user] : []));
}

async function checkAncestry(step: Step, uri: string, parent: RoomDraft): Promise<void> {
  let ancestor: RoomDraft | undefined = parent;
  for (let depth = 1; ancestor; depth++) {
    if (ancestor.uri === uri)
      throw refusal("a room cannot depend on itself, nor on a room that depends on it");
    if (depth > MAX_ANCESTORS) throw refusal(`a room can have at most ${MAX_ANCESTORS} rooms above it`);
    ancestor = ancestor.row.parent === null ? undefined : await step.find(ancestor.row.parent);
  }
}

/**
 * Gives the room's parent after a change, or throws a denial if the change would take the room outside it.
 * `promised` is what an MLS room's pending proposals lead to. They were accepted, so they can still be committed.
 */
export async function checkParent(
  step: Step,
  uri: string,
  change: { readonly before: Room | undefined; readonly outcome: Outcome; readonly promised?: Room },
): Promise<RoomDraft | undefined> {
  const { before, outcome, promised } = change;
  const { room } = outcome;
  const parentUri = parentUriOf(room);
  if (parentUri === undefined) return undefined;
  const parent = await step.find(parentUri);
  if (!parent || parent.standing.isDestroyed)
    throw refusal(`the parent room ${quoteBytes(parentUri)} is not on this hub`);
  const isNew = parentUri !== parentUriOf(before);
  if (isNew) await checkAncestry(step, uri, parent);

  const wasPromised = (user: User): boolean =>
    !!promised &&
    parentUriOf(promised) === parentUri &&
    takesPart(promised, user) &&
    room.leavesOf(user).length <= promised.leavesOf(user).length;
  const outsider = touchedBy(isNew ? undefined : before, outcome).find(
    (user) => takesPart(room, user) && !isWithin(parent.standing, user) && !wasPromised(user),
  );
  if (outsider !== undefined)
    throw refusal(
      `${quoteBytes(outsider)} does not take part in the parent room ${parentUri}; add them there first`,
      outsider,
    );
  return parent;
}
