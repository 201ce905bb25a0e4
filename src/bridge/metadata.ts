import { NO_METADATA, RichDescription } from "../components/metadata.js";
import { isMxcUri } from "../matrix/client/shape.js";
import type { Room } from "../policy/room/room.js";
import { textOf } from "../tls/bytes.js";
import { opaque } from "../tls/scalars.js";
import { CONTENT_BYTES, fitContent } from "./fit.js";
import { AVATAR, METADATA, NAME, TOPIC } from "./names.js";
import type { Wanted } from "./service.js";

const MXC = "mxc://";
const DOWNLOAD = "/_matrix/client/v1/media/download/";

/** A room's avatar must be an `https://` URL, and Matrix's an `mxc://` URI. This is where the one is served. */
export function downloadUrl(mxc: string): string | undefined {
  if (!isMxcUri(mxc)) return undefined;
  const path = mxc.slice(MXC.length);
  return `https://${path.slice(0, path.indexOf("/"))}${DOWNLOAD}${path}`;
}

function mxcOf(avatar: Uint8Array): string | undefined {
  const url = avatar.length < CONTENT_BYTES ? (textOf(avatar) ?? "") : "";
  if (isMxcUri(url)) return url;
  const mxc = MXC + url.slice(url.indexOf(DOWNLOAD) + DOWNLOAD.length);
  return downloadUrl(mxc) === url ? mxc : undefined;
}

export function wantedMetadata(policy: Room): Wanted[] {
  const metadata = policy.component("room_metadata") ?? NO_METADATA;
  const { room_uri, room_name, room_subject, room_mood, room_avatar, room_descriptions = [] } = metadata;
  const url = mxcOf(room_avatar);
  const rest = {
    room_uri: opaque.toJson(room_uri),
    room_avatar: opaque.toJson(room_avatar),
    room_mood,
    room_descriptions: room_descriptions.map((description) => RichDescription.toJson(description)),
  };
  return [
    { type: NAME, content: fitContent({ name: room_name }), isBlank: room_name === "" },
    { type: TOPIC, content: fitContent({ topic: room_subject }), isBlank: room_subject === "" },
    { type: AVATAR, content: { url }, isBlank: url === undefined },
    { type: METADATA, content: fitContent(rest), isBlank: metadata === NO_METADATA },
  ];
}
