import { isUserId } from "../../identifiers.js";
import { attributeValues, type Found } from "./scan.js";

const LINK = /(?<!\bmxc):\/\/\S|\b(?:www\.\S|mailto:\S|magnet:\?|matrix:(?:u|r|roomid)\/|(?:https?|ftp):\S)/i;

/** A mention's pill, or a permalink into this same room as in a reply's fallback. Neither leads elsewhere. */
function staysHere(href: string, roomId: string): boolean {
  const subject = /^https:\/\/matrix\.to\/#\/([^/?]+)(?:\/(?:\$|%24)[\w-]+)?(?:\?via=[\w.:%&=-]*)?$/.exec(
    href,
  )?.[1];
  const id = subject?.replace(/%([2-7][0-9a-f])/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return id === roomId || (isUserId(id) && !id.includes("/"));
}

/** Whether a client would make a link of any part of this string. */
export function hasLink(found: Found, roomId: string): boolean {
  const { text, key, html } = found;
  if (!html) return !(key === "user_ids" && isUserId(text)) && LINK.test(text);
  if (attributeValues(found, "href").some((href) => !staysHere(href, roomId))) return true;
  const shown = html.map((token) => (token.kind === "text" ? token.text : undefined));
  const maths = attributeValues(found, "data-mx-maths");
  return [shown.join(""), shown.map((piece) => piece ?? "\n").join(""), ...maths].some((part) =>
    LINK.test(part),
  );
}

/** Whether the string is part of a preview that the sender bundled, such as `m.url_previews`. */
export function isLinkPreview({ key, place }: Found): boolean {
  return /(?:url_|link_?)previews?$/.test(place.key) || key.startsWith("og:");
}
