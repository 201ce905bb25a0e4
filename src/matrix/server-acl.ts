import { SERVER_ACL, type StateLookup } from "./event.js";
import { parseServerName } from "./identifiers.js";
import { asArray, type Json } from "./json.js";

/** Only the latest `*` is ever retried, so the work is at most pattern × text, unlike a regular expression's. */
function matchesGlob(pattern: string, text: string): boolean {
  let [inPattern, inText, afterStar, starEnd] = [0, 0, -1, 0];
  while (inText < text.length) {
    const wanted = pattern[inPattern];
    if (wanted === "*") [afterStar, starEnd] = [++inPattern, inText];
    else if (wanted === "?" || wanted === text[inText]) [inPattern, inText] = [inPattern + 1, inText + 1];
    else if (afterStar >= 0) [inPattern, inText] = [afterStar, ++starEnd];
    else return false;
  }
  return !/[^*]/.test(pattern.slice(inPattern));
}

/** Whether the room's `m.room.server_acl` lets this server take part. Its port and its case do not count. */
export function isServerAllowed(state: StateLookup, serverName: string): boolean {
  const acl = state.get(SERVER_ACL)?.pdu.content;
  if (!acl) return true;
  const server = parseServerName(serverName.toLowerCase());
  if (!server || (server.isIpLiteral && acl.allow_ip_literals === false)) return false;
  const isListed = (list: Json | undefined): boolean =>
    asArray(list).some((glob) => typeof glob === "string" && matchesGlob(glob.toLowerCase(), server.host));
  return !isListed(acl.deny) && isListed(acl.allow);
}
