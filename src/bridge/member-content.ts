import { asString, type JsonObject } from "../matrix/json.js";
import type { User } from "../policy/user.js";
import { toHex } from "../tls/bytes.js";
import { cutText } from "./fit.js";

/** What a Matrix request adds to a member event. None of it is the policy's business. */
export interface MemberDetails {
  readonly reason?: string;
  /** For an invite: whether it starts a direct chat. */
  readonly isDirect?: boolean;
  /** The `displayname` and `avatar_url` of the user who is invited, joins or knocks. */
  readonly profile?: JsonObject;
}

// The first two are Synapse's limits, in characters.
const MAX_NAME = 256;
const MAX_AVATAR_URL = 1000;
const MAX_REASON_BYTES = 16_000;

/** Half of a surrogate pair, which no event can hold, becomes U+FFFD. */
const wellFormed = (text: string): string => Buffer.from(text).toString();

function shortName(name: string): string {
  return wellFormed(
    name.length <= MAX_NAME ? name : [...name.slice(0, 2 * MAX_NAME)].slice(0, MAX_NAME).join(""),
  );
}

/** A ghost's name until it has another. */
export function ghostName(user: User): string {
  return typeof user === "string" && !/\p{Cc}/u.test(user)
    ? user
    : toHex(Buffer.from(user).subarray(0, MAX_NAME));
}

export function profileFields(source: JsonObject): JsonObject {
  const [name, avatar] = [asString(source.displayname), asString(source.avatar_url)];
  return {
    ...(name !== undefined && { displayname: shortName(name) }),
    ...(avatar !== undefined && avatar.length <= MAX_AVATAR_URL && { avatar_url: wellFormed(avatar) }),
  };
}

export function reasonField({ reason }: MemberDetails): JsonObject {
  return reason ? { reason: wellFormed(cutText(reason, MAX_REASON_BYTES)) } : {};
}
