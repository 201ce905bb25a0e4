// Which provider a user or a room belongs to.
import { quoteBytes, type User } from "../policy/user.js";
import { byteLength, checkedText } from "../tls/bytes.js";
import { InputError } from "../tls/errors.js";

const MAX_ROOM_URI_BYTES = 1024;
const HOST = String.raw`([a-z\d.-]{1,255}|\[[a-f\d:.]{2,45}\])(?::\d{1,5})?`;
const AUTHORITY = new RegExp(`^[a-z][a-z\\d+.-]*://${HOST}(?:/|$)`, "i");
const MATRIX_USER = new RegExp(`^matrix:u/[^:]*:${HOST}$`, "i");

/** The host in `mimi://host/…` or `matrix:u/name:host`, in lower case and without its port. */
export function domainOf(uri: User): string | undefined {
  return typeof uri === "string"
    ? (AUTHORITY.exec(uri) ?? MATRIX_USER.exec(uri))?.[1]?.toLowerCase()
    : undefined;
}

/** The URI under which a provider itself acts. */
export const providerUri = (domain: string): string => `mimi://${domain}`;

/** Whether a room could have this name. The database is asked about no other. */
export function isRoomUri(uri: string): boolean {
  return byteLength(uri) <= MAX_ROOM_URI_BYTES && /^mimi:\/\/[^/]+\/[^\p{Cc}\p{Surrogate} ]+$/u.test(uri);
}

/** Other providers take a room's messages only from the authority of its URI. */
export function checkRoomUri(uri: string, domain: string): void {
  if (!isRoomUri(checkedText(uri)) || domainOf(uri) !== domain)
    throw new InputError(
      `a room of this hub needs a URI like mimi://${domain}/r/name, without spaces and of at most ${MAX_ROOM_URI_BYTES} bytes, and ${quoteBytes(uri)} is none`,
    );
}
