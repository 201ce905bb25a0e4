// A parent-dependent room's participants are among its parent's.
import type { Outcome } from "../../policy/evaluate/apply.js";
import type { Room } from "../../policy/room/room.js";
import { canonicalUser, quoteBytes, sameUser, type User } from "../../policy/user.js";
import { roomsWhere } from "../../store/rooms.js";
import type { RoomRow } from "../../store/schema.js";
import { denial, type HubError } from "../errors.js";
import { providerUri } from "../providers.js";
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

/** With a `kind`, those of the other kind may be left out. */
export async function dependantsOf(
  step: Step,
  parent: RoomDraft,
  kind?: RoomRow["kind"],
): Promise<RoomDraft[]> {
  if (!parent.row.has_dependants) return [];
  for (const uri of await roomsWhere(step.db, "parent", parent.uri, kind)) await step.find(uri);
  return step.rooms().filter(({ row }) => row.parent === parent.uri);
}

async function levelsBelow(step: Step, room: RoomDraft | undefined): Promise<number> {
  let levels = 0;
  for (const dependant of room ? await dependantsOf(step, room) : [])
    levels = Math.max(levels, 1 + (await levelsBelow(step, dependant)));
  return levels;
}

async function checkAncestry(step: Step, uri: string, parent: RoomDraft): Promise<void> {
  let above = 0;
  for (let ancestor: RoomDraft | undefined = parent; ancestor && above <= MAX_ANCESTORS; above++) {
    if (ancestor.uri === uri)
      throw refusal("a room cannot depend on itself, nor on a room that depends on it");
    ancestor = ancestor.row.parent === null ? undefined : await step.find(ancestor.row.parent);
  }
  if (above + (await levelsBelow(step, await step.find(uri))) > MAX_ANCESTORS)
    throw refusal(`a room can have at most ${MAX_ANCESTORS} rooms above it`);
  const { dependants } = step.context.limits;
  if ((await roomsWhere(step.db, "parent", parent.uri)).length >= dependants) {
    const message = `${dependants} rooms depend on ${parent.uri} already, which is the hub's limit dependants`;
    throw denial({ reason: "limit_exceeded", message });
  }
}

/** Otherwise a stranger could learn who is in a room, by making it the parent of one of its own. */
function isNamedFromWithin({ context }: Step, parent: RoomDraft, { changes }: Outcome): boolean {
  const actor = changes.findLast((one) => "component" in one && one.component === "base_room_policy")?.actor;
  return (
    actor === undefined ||
    sameUser(canonicalUser(actor), providerUri(context.domain)) ||
    isWithin(parent.standing, actor)
  );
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
  const isNew = parentUri !== parentUriOf(before);
  if (!parent || parent.standing.isDestroyed || (isNew && !isNamedFromWithin(step, parent, outcome)))
    throw refusal(
      `the parent room ${quoteBytes(parentUri)} is not on this hub, or whoever names it is not in it`,
    );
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
