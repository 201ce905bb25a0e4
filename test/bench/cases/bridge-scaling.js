// Judging and projecting a one-user update in a room of 100,000 participants ÷ in one of 1,000. Each room has just
// been restored from its state, and a third of its users are remote. The calls take turns to remove a user from
// anywhere in the room and to add it again, and each builds on the last.
import { projectRoom, projectVerdict, restoreBridgedRoom } from "../../../dist/hub/index.js";
import { authorize, createRoom, propose } from "../../../dist/index.js";
import { restoreRoom } from "../../../dist/matrix/index.js";
import { compare } from "../compare.js";
import { author } from "../matrix-room.js";

export const target = { atMost: 3 };

const owner = "mimi://a.example/u/owner";
const userAt = (at) => (at % 3 ? `mimi://a.example/u/user${at}` : `matrix:u/user${at}:remote.example`);

function projecting(size) {
  const participants = Array.from({ length: size }, (_, at) => ({ user: userAt(at) }));
  const policy = createRoom({ uri: "mimi://a.example/r/bench", owner, template: "strict", participants });
  const { state, extremities } = projectRoom(policy, author).room.matrix;
  let room = restoreBridgedRoom(policy, restoreRoom(state.events(), extremities));
  let turn = 0;
  const run = () => {
    const [user, builder] = [userAt(((turn >> 1) * 7919) % size), propose(room.policy, owner)];
    const update = turn++ % 2 ? builder.add(user, "ordinary_user") : builder.remove(user);
    room = projectVerdict(room, authorize(room.policy, update.build()), author).room;
  };
  return { label: `${size} participants`, run };
}

export const measure = () => compare(projecting(100_000), projecting(1000));
