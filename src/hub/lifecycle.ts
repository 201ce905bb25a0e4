// A room's beginning and its end.
import { closeRoom } from "../bridge/end-of-life.js";
import { type ProjectionOptions, startRoom } from "../bridge/project-room.js";
import { GroupView } from "../mls/view.js";
import { readGroupInfo } from "../mls/wire/read.js";
import { checkDestroyRoom } from "../policy/content/administration.js";
import { clientsToJson, roomFromJson } from "../policy/json/room.js";
import { senderToJson } from "../policy/json/update.js";
import type { Room } from "../policy/room/room.js";
import type { Sender } from "../policy/update.js";
import { canonicalUser, quoteBytes, sameUser, type User } from "../policy/user.js";
import { InputError } from "../tls/errors.js";
import { dependantsOf } from "./across/parent.js";
import { checkPlacement, place } from "./across/placement.js";
import type { HubContext } from "./context.js";
import { denial, HubError } from "./errors.js";
import { checkGrowth } from "./growth.js";
import { checkStaying } from "./mls/pending.js";
import { paced } from "./paced.js";
import { checkRoomUri, providerUri } from "./providers.js";
import { RoomDraft } from "./room/draft.js";
import type { Deed } from "./room/records.js";
import { type Group, Users } from "./room/standing.js";
import type { Step } from "./room/step.js";

/** What a room starts from. */
export interface NewHubRoom {
  readonly policy: Room;
  readonly group?: Group;
}

/** Validates a group, or throws an `MlsError`. */
export function adoptGroup(
  { groups }: HubContext,
  given: { groupInfo: Uint8Array; tree?: Uint8Array },
): NewHubRoom {
  const groupInfo = readGroupInfo(given.groupInfo);
  const view = GroupView.load(groupInfo, groups, given.tree);
  return { policy: view.room, group: { view, groupInfo } };
}

/** The URI that a new room will have: the given one, or that in its metadata. They must agree. */
export function uriOfNewRoom({ domain }: HubContext, policy: Room, given: string | undefined): string {
  const own = canonicalUser(policy.component("room_metadata")?.room_uri ?? "");
  const uri = given ?? own;
  if (uri === "" || typeof uri !== "string")
    throw new InputError("the room's metadata has no URI, and none was given");
  if (own !== "" && !sameUser(own, uri))
    throw new InputError(`the room's metadata has the URI ${quoteBytes(own)}, not ${quoteBytes(uri)}`);
  checkRoomUri(uri, domain);
  return uri;
}

/** The room as this hub's components and limits read it, which is how it will be read after a restart. */
export function adoptPolicy({ policy: options }: HubContext, policy: Room): Room {
  const dictionary = Buffer.from(policy.dictionary()).toString("hex");
  return roomFromJson({ dictionary, clients: clientsToJson(policy) }, options);
}

/** Creates the step's room, with its Matrix room. Its creator, `options.actor`, is by default the hub itself. */
export async function createRoom(
  step: Step,
  { policy, group }: NewHubRoom,
  options: Omit<ProjectionOptions, "encrypted" | "identity"> = {},
): Promise<RoomDraft> {
  const { uri, context } = step;
  if (await step.find()) throw new HubError("room_exists", `the room ${uri} exists already, or once did`);
  checkGrowth(context, policy.participantCount);
  const projection = await paced(
    startRoom(policy, step.author, { ...options, identity: uri, encrypted: !!group }),
  );
  const standing = { policy, group, barred: Users.none, isDestroyed: false };
  const [kind, room_id] = [group ? "mls" : "policy", projection.room.matrix.id] as const;
  const row = { uri, kind, room_id, version: 0, parent: null, has_dependants: 0, fixed_set: null };
  const draft = new RoomDraft({ row, standing, bridged: projection.room });
  place(draft, await checkPlacement(step, draft, undefined, { room: policy, changes: [] }));
  draft.project(projection);
  draft.record(standing, { kind: "created" }, options.actor ?? providerUri(context.domain));
  step.drafts.set(uri, draft);
  return draft;
}

async function end(
  step: Step,
  draft: RoomDraft,
  actor: User,
  deed: Deed & { kind: "destroyed" },
): Promise<void> {
  draft.project(await paced(closeRoom(draft.bridged, step.author, { actor, reason: deed.reason })));
  draft.record({ ...draft.standing, isDestroyed: true }, deed, actor);
  draft.set({ parent: null, fixed_set: null });
  for (const dependant of await dependantsOf(step, draft))
    await end(step, dependant, actor, { kind: "destroyed", reason: "its parent room was destroyed" });
}

/** Destroys the step's room and the rooms that depend on it, or throws a denial. Their logs stay. */
export async function destroyRoom(step: Step, sender: Sender, reason?: string): Promise<void> {
  const draft = await step.room();
  const verdict = checkDestroyRoom(draft.standing.policy, sender);
  if (!verdict.allowed) throw denial(...verdict.violations);
  checkStaying(draft.standing, sender.user);
  await end(step, draft, sender.user, { kind: "destroyed", sender: senderToJson(sender), reason });
}
