import { strictEqual } from "node:assert";
import {
  appendEvents,
  emptyRoom,
  MemoryHistory,
  mergeExtremities,
  receiveEvents,
} from "../../dist/matrix/index.js";
import { later, owner, roomOf, stateEvent, unsignedAuthor, uncheckedKeys } from "./matrix-room.js";

/** A side that receives `drafts` on a branch that follows none of our events: each in a step, with a merge after it. */
export function sideBranch(label, drafts) {
  const shared = roomOf(1);
  let theirs = shared;
  const backlog = drafts.flatMap((draft) => (theirs = appendEvents(theirs.room, [draft], later())).events);
  const ours = appendEvents(shared.room, [stateEvent(owner, "m.room.topic", { topic: "" })], unsignedAuthor);
  const all = [...shared.events, ...[...ours.events, ...backlog].map(({ event }) => event)];
  async function run() {
    const context = { ...unsignedAuthor, keys: uncheckedKeys, history: new MemoryHistory() };
    let room = emptyRoom(shared.room.id, shared.room.version.id);
    const keep = (step) => (context.history.record(step), (room = step.room));
    for (const { pdu } of all) {
      keep(await receiveEvents(room, [pdu], context));
      keep(await mergeExtremities(room, owner, context));
    }
    strictEqual(theirs.room.state.changesTo(room.state).length, 1, "only our topic should differ");
  }
  return { label, run };
}
