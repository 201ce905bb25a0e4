import { appendEvents, createRoom, signingKey } from "../../dist/matrix/index.js";

export const owner = "@owner:hub.test";
const seed = new Uint8Array(32).fill(7);
export const author = { key: signingKey("hub.test", "ed25519:1", seed), now: 1_700_000_000_000 };
/** For building large rooms quickly, outside the timed part. No benchmark verifies these signatures. */
export const unsignedAuthor = { ...author, key: { ...author.key, sign: () => "unchecked" } };

let { now } = author;
/** So that the newer of two rivals wins. At equal times, their IDs would decide. */
export const later = () => ({ ...unsignedAuthor, now: ++now });
export const uncheckedKeys = () => [{ keyId: "ed25519:1", validUntil: Infinity, verify: () => true }];

export const userId = (at) => `@user${at}:hub.test`;
export const stateEvent = (sender, type, content, state_key = "") => ({ type, state_key, sender, content });
export const join = (user, displayname = "A member") =>
  stateEvent(user, "m.room.member", { membership: "join", displayname }, user);

/** A public version 12 room with this many members besides its owner, and all its events. */
export function roomOf(members) {
  const created = createRoom({ creator: owner }, author);
  const drafts = [
    stateEvent(owner, "m.room.power_levels", { users: { [userId(0)]: 50 } }),
    stateEvent(owner, "m.room.join_rules", { join_rule: "public" }),
    ...Array.from({ length: members }, (_, at) => join(userId(at))),
  ];
  let { room } = created;
  const events = created.events.map(({ event }) => event);
  for (const draft of drafts) {
    const step = appendEvents(room, [draft], unsignedAuthor);
    room = step.room;
    events.push(step.events[0].event);
  }
  return { room, events };
}
