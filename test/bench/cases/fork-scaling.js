// One small fork: a member's new name crosses an invitation and its join. The room has 20,000 members and has had 2,000
// power levels ÷ 200 members and 20. Each run is a new fork of a room that has already resolved one, and so has its index
// of auth chains. Signatures are not checked.
import { strictEqual } from "node:assert";
import { appendEvents, createRoom, MemoryHistory, receiveEvents } from "../../../dist/matrix/index.js";
import { compare } from "../compare.js";
import { join, later, owner, stateEvent, uncheckedKeys, unsignedAuthor, userId } from "../matrix-room.js";

export const target = { atMost: 3 };

const arrival = (user) => [stateEvent(owner, "m.room.member", { membership: "invite" }, user), join(user)];

async function side(members) {
  const context = { ...unsignedAuthor, keys: uncheckedKeys, history: new MemoryHistory() };
  const keep = (step) => (context.history.record(step), step.room);
  let room = keep(createRoom({ creator: owner }, unsignedAuthor));
  const append = (drafts) => keep(appendEvents(room, drafts, later()));
  room = append([stateEvent(owner, "m.room.join_rules", { join_rule: "invite" })]);
  for (let at = 0; at < members; at++) {
    if (at % 10 === 0) room = append([stateEvent(owner, "m.room.power_levels", { kick: at })]);
    room = append(arrival(userId(at)));
  }
  let count = 0;
  async function run() {
    const renamed = join(userId((++count * 7919) % members), `Name ${count}`);
    const [{ event }] = appendEvents(room, [renamed], later()).events;
    const step = await receiveEvents(append(arrival(userId(members + count))), [event.pdu], context);
    strictEqual(step.room.extremities.length, 2);
    strictEqual(step.room.state.get("m.room.member", renamed.state_key).id, event.id);
  }
  await run();
  return { label: `${members} members`, run };
}

export const measure = async () => compare(await side(20_000), await side(200));
