// One update in a chain of 3,000 (add a new user, change a role, remove a user, all over the list), each
// judged in the room that the last one gave: at 100,000 participants ÷ at 1,000.
import { authorize, propose } from "../../../dist/index.js";
import { compare } from "../compare.js";
import { allowed, otherRole, OWNER, roomOf, scattered, userNamed } from "../rooms.js";

export const target = { atMost: 5 };

function chainIn(size) {
  const start = roomOf(size);
  const users = Array.from({ length: size - 1 }, (_, at) => userNamed(at));
  let room = start;
  const updates = scattered(3000, size - 1).map((position, at) => {
    const builder = propose(room, OWNER);
    if (at % 3 === 0) builder.add(users[users.push(userNamed(size + at)) - 1], "ordinary_user");
    else if (at % 3 === 1) builder.setRole(users[position], otherRole(room, users[position]));
    else builder.remove(users.splice(position, 1)[0]);
    const update = builder.build();
    room = allowed(authorize(room, update));
    return update;
  });
  const run = () => updates.reduce((current, update) => allowed(authorize(current, update)), start);
  return { label: `${size} participants`, operations: updates.length, run };
}

export const measure = () => compare(chainIn(100_000), chainIn(1000));
