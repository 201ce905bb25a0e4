// One signed, authorized member event into a room of 100,000 members ÷ into one of 1,000. Each call changes the
// display name of another member, spread over the whole room, and the next call builds on the result.
import { appendEvents } from "../../../dist/matrix/index.js";
import { compare } from "../compare.js";
import { author, join, roomOf, userId } from "../matrix-room.js";

export const target = { atMost: 3 };

function appending(members) {
  let { room } = roomOf(members);
  let turn = 0;
  const run = () => {
    room = appendEvents(room, [join(userId((++turn * 7919) % members), `Name ${turn}`)], author).room;
  };
  return { label: `${members} members`, run };
}

export const measure = () => compare(appending(100_000), appending(1000));
