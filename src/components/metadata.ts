import { opaque, struct, utf8String, vector, type Codec, type ValueOf } from "../tls/index.js";
import { Uri } from "./uri.js";

export const RichDescription = struct("RichDescription", {
  media_type: opaque,
  language_tag: opaque,
  description_content: opaque,
});
export type RichDescription = ValueOf<typeof RichDescription>;

/** The `room_metadata` component. */
export interface RoomMetaData {
  readonly room_uri: Uint8Array;
  readonly room_name: string;
  /** Only in `room-policy`. */
  readonly room_descriptions?: readonly RichDescription[];
  readonly room_avatar: Uint8Array;
  readonly room_subject: string;
  readonly room_mood: string;
}

const head = { room_uri: Uri, room_name: utf8String };
const tail = { room_avatar: Uri, room_subject: utf8String, room_mood: utf8String };

export const RoomMetaData: Codec<RoomMetaData> = struct("RoomMetaData", {
  ...head,
  room_descriptions: vector(RichDescription),
  ...tail,
});
export const EarlyRoomMetaData: Codec<RoomMetaData> = struct("RoomMetaData", { ...head, ...tail });

/** What a room without the component counts as having. */
export const NO_METADATA: RoomMetaData = {
  room_uri: new Uint8Array(),
  room_name: "",
  room_descriptions: [],
  room_avatar: new Uint8Array(),
  room_subject: "",
  room_mood: "",
};
