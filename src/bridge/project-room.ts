import { createHash } from "node:crypto";
import { type JsonObject, omit } from "../matrix/json.js";
import { appendEvents, type Author, createRoom } from "../matrix/room/local.js";
import type { Room } from "../policy/room/room.js";
import type { User } from "../policy/user.js";
import { wantedAccess } from "./access.js";
import { atOnce, type Gradual } from "./gradual.js";
import { wantedLevels } from "./levels/content.js";
import type { MemberDetails } from "./member-content.js";
import { ACTOR, ENCRYPTION, IDENTITY, MLS_ALGORITHM } from "./names.js";
import { reconcile } from "./reconcile.js";
import { type Projection, restoreBridgedRoom } from "./room.js";
import { Service, type Wanted } from "./service.js";
import { serviceUserId } from "./user-ids.js";

/** How a Matrix room is made for a policy room. */
export interface ProjectionOptions {
  /** By default 12. */
  readonly version?: string;
  /** Who asked for the room. By default the events name the service user. */
  readonly actor?: User;
  /** With `false`, users of other servers stay in the policy room only. */
  readonly federate?: boolean;
  /** Whether it is an MLS room, which has `m.room.encryption`. */
  readonly encrypted?: boolean;
  /** The create event's `type`, such as `m.space`. */
  readonly type?: string;
  /** Further content for the create event. Keys that would give anyone power, or that are the bridge's, are dropped. */
  readonly creationContent?: JsonObject;
  /** What keeps the IDs of rooms that are made in one millisecond apart. By default the room's URI. */
  readonly identity?: string | Uint8Array;
  /** What to add to the first member event of the user with this Matrix ID. */
  readonly detailsOf?: (id: string) => MemberDetails;
}

/** What a replacement takes over from the room before it. */
export interface Inheritance {
  readonly predecessor?: JsonObject;
  readonly state?: readonly Wanted[];
}

export function* startRoom(
  policy: Room,
  author: Author,
  options: ProjectionOptions,
  { predecessor, state = [] }: Inheritance = {},
): Gradual<Projection> {
  const { version, actor, federate, encrypted, type, detailsOf } = options;
  const identity = options.identity ?? policy.component("room_metadata")?.room_uri ?? "";
  const content = {
    ...omit(options.creationContent ?? {}, ["additional_creators", ACTOR]),
    [IDENTITY]: createHash("sha256").update(identity).digest("base64url"),
    "m.federate": federate === false ? false : undefined,
    type,
    predecessor,
  };
  const created = createRoom({ creator: serviceUserId(author.key.serverName), version, content }, author);
  const blank = restoreBridgedRoom(policy, created.room);
  const service = new Service(created.room);
  const encryption = encrypted ? [{ type: ENCRYPTION, content: { algorithm: MLS_ALGORITHM } }] : [];
  const rules = [wantedLevels(blank.census, service), ...wantedAccess(policy), ...encryption, ...state];
  const ruled = appendEvents(created.room, service.changes(rules, actor), author);
  const { room, events } = yield* reconcile({ ...blank, matrix: ruled.room }, author, { actor, detailsOf });
  return { room, events: [...created.events, ...ruled.events, ...events] };
}

/** Creates the Matrix room that a policy room drives, on the server of the author's key. */
export function projectRoom(policy: Room, author: Author, options: ProjectionOptions = {}): Projection {
  return atOnce(startRoom(policy, author, options));
}
