// A role change and then the next dictionary's bytes ÷ a plain copy of as many bytes, at 100,000 participants.
// Each call takes the dictionary of a new room, changed at another user.
import { authorize, propose } from "../../../dist/index.js";
import { compare } from "../compare.js";
import { allowed, otherRole, OWNER, roomOf, scattered, userNamed } from "../rooms.js";

export const target = { atMost: 3 };

export function measure() {
  let room = roomOf(100_000);
  const bytes = room.dictionary();
  const users = scattered(5000, 99_999).map(userNamed);
  const change = (user, role) => propose(room, OWNER).setRole(user, role).build();
  const there = users.map((user) => change(user, otherRole(room, user)));
  const updates = [...there, ...users.map((user) => change(user, room.roleOf(user)))];
  let turn = 0;
  const next = () => {
    room = allowed(authorize(room, updates[turn++ % updates.length]));
    return room.dictionary();
  };
  return compare({ label: "dictionary", run: next }, { label: "copy", run: () => bytes.slice() });
}
