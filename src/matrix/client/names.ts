import { MEMBER } from "../event.js";
import { asString } from "../json.js";
import type { StrippedEvent } from "./format.js";
import { roomAlias } from "./requests/rooms.js";
import type { RoomSummary } from "./summary.js";

type StateEvent = Omit<StrippedEvent, "sender">;

const DIRECTION_CONTROLS = /[\u202a-\u202e\u2066-\u2069]/g;
const LIKE_USER_ID = /@[^@:]+:\S/;

/** Names that look alike once invisible characters, spacing and compatibility forms are set aside are equal. */
const skeleton = (name: string): string =>
  name.normalize("NFKC").replace(/[\s\p{Default_Ignorable_Code_Point}]/gu, "");

/**
 * The name to show for each user who has a member event in `state`. A name gets the user ID after it if another
 * joined or invited member has the same, or if it could pass for a user ID.
 */
export function displayNames(state: Iterable<StateEvent>): Map<string, string> {
  const members = [...state].flatMap(({ type, state_key: user, content }) => {
    if (type !== MEMBER || user === undefined) return [];
    const name = (asString(content.displayname) ?? "").replace(DIRECTION_CONTROLS, "");
    const isPresent = content.membership === "join" || content.membership === "invite";
    return { user, name, look: skeleton(name), isPresent };
  });
  const holders = new Map<string, number>();
  for (const { look, isPresent } of members) if (isPresent) holders.set(look, (holders.get(look) ?? 0) + 1);
  return new Map(
    members.map(({ user, name, look, isPresent }) => {
      if (look === "" || name === user) return [user, user];
      const isAmbiguous = (holders.get(look) ?? 0) > Number(isPresent) || LIKE_USER_ID.test(look);
      return [user, isAmbiguous ? `${name} (${user})` : name];
    }),
  );
}

/** The name to show for a room, in English: its name, its canonical alias, or a list of its members. */
export function roomDisplayName(state: readonly StateEvent[], summary: RoomSummary): string {
  const setting = (type: string, key: string): string | undefined =>
    asString(state.find((event) => event.type === type && event.state_key === "")?.content[key]);
  const name = setting("m.room.name", "name");
  if (name) return name;
  const alias = setting("m.room.canonical_alias", "alias");
  if (roomAlias.is(alias)) return alias;
  const names = displayNames(state);
  const parts = summary["m.heroes"].map((user) => names.get(user) ?? user);
  const companions = summary["m.joined_member_count"] + summary["m.invited_member_count"] - 1;
  const unnamed = companions - parts.length;
  if (unnamed > 0) parts.push(unnamed === 1 ? "1 other" : `${unnamed} others`);
  const list = new Intl.ListFormat("en").format(parts);
  if (companions > 0) return list;
  return list ? `Empty Room (was ${list})` : "Empty Room";
}
