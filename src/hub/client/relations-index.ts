// Keeps the table through which an event's edits, reactions and threads are found.
import type { SelectQueryBuilder } from "kysely";
import { relationOf } from "../../matrix/client/relations/relation.js";
import { fitsIdLimit, serverOf } from "../../matrix/identifiers.js";
import type { ProcessedEvent } from "../../matrix/room/room.js";
import { inBatches } from "../../store/batches.js";
import type { Db, Tables } from "../../store/schema.js";
import type { Transaction } from "../../store/store.js";
import type { Step } from "../room/step.js";
import { asAuthored } from "./author.js";

/** Fills in the further targets of new relations, and of those that came before the events that they relate to. */
async function linkUp(db: Db, positions: readonly number[]): Promise<void> {
  const ids = db.selectFrom("events").select("event_id").where("position", "in", positions);
  const below = (
    column: "target" | "second_target",
  ): SelectQueryBuilder<Tables, "relations", { position: number }> =>
    db.selectFrom("relations").select("position").where(column, "in", ids);
  const fresh = db.selectFrom("relations").select("position").where("position", "in", positions);
  const affected = fresh.unionAll(below("target")).unionAll(below("second_target"));
  for (const [column, nearer] of [
    ["second_target", "relations.target"],
    ["third_target", "relations.second_target"],
  ] as const)
    await db
      .updateTable("relations")
      .set(column, (eb) =>
        eb
          .selectFrom("events")
          .innerJoin("relations as parent", "parent.position", "events.position")
          .select("parent.target")
          .whereRef("events.event_id", "=", nearer),
      )
      .where("position", "in", affected)
      .execute();
}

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
  await inBatches(rows, async (batch) => {
    await db.insertInto("relations").values(batch).execute();
    await linkUp(
      db,
      batch.map(({ position }) => position),
    );
  });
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
