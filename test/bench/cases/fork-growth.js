// Another server's backlog after a partition: joins on a branch that follows none of our events. Each is received in a
// step of its own, with `mergeExtremities` after it: 2,000 joins ÷ 200. Signatures are not checked.
import { strictEqual } from "node:assert";
import {
  appendEvents,
  emptyRoom,
  MemoryHistory,
  mergeExtremities,
  receiveEvents,
} from "../../../dist/matrix/index.js";
import { compare } from "../compare.js";
import { join, owner, roomOf, stateEvent, unsignedAuthor, userId } from "../matrix-room.js";

export const target = { atMost: 15 };

const keys = () => [{ keyId: "ed25519:1", validUntil: Infinity, verify: () => true }];

function side(count) {
  const shared = roomOf(1);
  const joins = Array.from({ length: count }, (_, at) => join(userId(at + 1)));
  const theirs = appendEvents(shared.room, joins, unsignedAuthor).events;
  const ours = appendEvents(shared.room, [stateEvent(owner, "m.room.topic", { topic: "" })], unsignedAuthor);
  const all = [...shared.events, ...[...ours.events, ...theirs].map(({ event }) => event)];
  async function run() {
    const context = { ...unsignedAuthor, keys, history: new MemoryHistory() };
    let room = emptyRoom(shared.room.id, shared.room.version.id);
    const keep = (step) => (context.history.record(step), (room = step.room));
    for (const { pdu } of all) {
      keep(await receiveEvents(room, [pdu], context));
      keep(await mergeExtremities(room, owner, context));
    }
    strictEqual(room.state.events().length, ours.room.state.events().length + count);
  }
  return { label: `${count} joins`, run };
}

export const measure = () => compare(side(2000), side(200), { rounds: 3, iterations: 1 });
