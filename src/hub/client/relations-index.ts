// Keeps the table through which an event's edits, reactions and threads are found.
import { relationOf } from "../../matrix/client/relations/relation.js";
import { fitsIdLimit, serverOf } from "../../matrix/identifiers.js";
import type { ProcessedEvent } from "../../matrix/room/room.js";
import { inBatches } from "../../store/batches.js";
import type { Transaction } from "../../store/store.js";
import type { Step } from "../room/step.js";
import { asAuthored } from "./author.js";

/** For events that have just been stored, at these positions. A redacted event loses its relation. */
export async function indexRelations(
  { db }: Transaction,
  room_id: string,
  events: readonly ProcessedEvent[],
  positions: readonly number[],
): Promise<void> {
  const rows = events.flatMap(({ event: { pdu }, status }, at) => {
    const { type: rel_type = "", target = "" } = relationOf(pdu.content);
    const isIndexed = status === "accepted" && target !== "" && [rel_type, target].every(fitsIdLimit);
    if (!isIndexed) return [];
    const { sender: author } = asAuthored(pdu, serverOf(pdu.sender));
    return [{ target, position: positions[at] ?? 0, room_id, rel_type, sender: pdu.sender, author }];
  });
  await inBatches(rows, (batch) => db.insertInto("relations").values(batch).execute());
  const redacted = events.flatMap(({ redactions }) => redactions.map(({ event }) => event.id));
  await inBatches(redacted, (ids) =>
    db
      .deleteFrom("relations")
      .where("position", "in", db.selectFrom("events").select("position").where("event_id", "in", ids))
      .execute(),
  );
}

export function indexStep(step: Step): void {
  for (const { room, events } of step.rooms().flatMap(({ steps }) => steps))
    step.write((transaction, positions) => {
      const placed = events.map(({ event }) => positions.get(event.id) ?? 0);
      return indexRelations(transaction, room.id, events, placed);
    });
}
