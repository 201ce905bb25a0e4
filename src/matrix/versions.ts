import { MatrixError } from "./errors.js";

/** The room versions that the core implements. */
export type RoomVersionId = "10" | "11" | "12" | "I.1";

/** All that differs between the room versions. */
export interface RoomVersion {
  readonly id: RoomVersionId;
  /** Whether the create event names the creator in `content.creator`, or by its sender. */
  readonly creator: "content" | "sender";
  /** The room version whose redaction algorithm applies, which also decides where `redacts` goes. */
  readonly redaction: "9" | "11";
  /** The room ID is the create event's hash, and so no event lists that among its `auth_events`. */
  readonly hashedRoomId: boolean;
  /** Creators, with `additional_creators`, outrank every power level. */
  readonly privilegedCreators: boolean;
  readonly stateResolution: "2" | "2.1";
  /** Clients write extensible events (`m.message` with content blocks). Servers treat content alike. */
  readonly extensibleEvents: boolean;
}

const v10: RoomVersion = {
  id: "10",
  creator: "content",
  redaction: "9",
  hashedRoomId: false,
  privilegedCreators: false,
  stateResolution: "2",
  extensibleEvents: false,
};
const v11: RoomVersion = { ...v10, id: "11", creator: "sender", redaction: "11" };
const v12: RoomVersion = {
  ...v11,
  id: "12",
  hashedRoomId: true,
  privilegedCreators: true,
  stateResolution: "2.1",
};
const mimi1: RoomVersion = { ...v10, id: "I.1", extensibleEvents: true };

/** The supported room versions. */
export const ROOM_VERSIONS: readonly RoomVersion[] = [v10, v11, v12, mimi1];

export const DEFAULT_ROOM_VERSION: RoomVersionId = "12";

/** The room version with this ID, or a `MatrixError` that lists the supported ones. */
export function roomVersion(id: string): RoomVersion {
  const version = ROOM_VERSIONS.find((known) => known.id === id);
  if (version) return version;
  const supported = ROOM_VERSIONS.map((known) => known.id).join(", ");
  throw new MatrixError(
    "unsupported_version",
    `room version ${JSON.stringify(id)} is not one of ${supported}`,
  );
}

/** For the create event's rule, which asks only whether such a version exists. */
export function isRecognisedVersion(id: unknown): boolean {
  return typeof id === "string" && (/^[1-9]$/.test(id) || ROOM_VERSIONS.some((known) => known.id === id));
}
