// Adds to stored events what one reader is told about them.
import { type ClientEvent, type EventExtras, toClientEvent } from "../../../matrix/client/format.js";
import { bundleAggregations } from "../../../matrix/client/relations/aggregations.js";
import { REFERENCE, REPLACE, THREAD } from "../../../matrix/client/relations/relation.js";
import { MEMBER } from "../../../matrix/event.js";
import { selectIn } from "../stored.js";
import { childrenOf } from "./children.js";
import { acceptedEvents, type Placed, placed, type Reader } from "./reader.js";

async function replacedBy(
  reader: Reader,
  events: readonly Placed[],
): Promise<Map<string, EventExtras["replaces"]>> {
  const { db, roomId, sight, userId } = reader;
  const state = events.filter(({ state_key }) => state_key !== null);
  const rows = await selectIn(
    state.map(({ position }) => position),
    (batch) =>
      db
        .selectFrom("state_log as log")
        .innerJoin("events", "events.event_id", "log.replaces")
        .select("log.event_id as successor")
        .selectAll("events")
        .where("log.room_id", "=", roomId)
        .where("log.position", "in", batch),
  );
  const earlier = new Map(rows.map((row) => [row.successor, placed(row)]));
  return new Map(
    state.map((event) => {
      const before = earlier.get(event.id);
      const isOpen = sight.sees(event) || (event.pdu.type === MEMBER && event.state_key === userId);
      return [event.id, before && { id: before.id, content: isOpen ? before.pdu.content : undefined }];
    }),
  );
}

async function transactionIds(
  { db, userId, deviceId }: Reader,
  events: readonly Placed[],
): Promise<Map<string, string>> {
  const ids = events.filter(({ state_key }) => state_key === null).map(({ id }) => id);
  const rows = await selectIn(ids, (batch) =>
    db.selectFrom("sent_events").selectAll().where("event_id", "in", batch),
  );
  const own = rows.filter(({ user_id, device_id }) => user_id === userId && device_id === deviceId);
  return new Map(own.map(({ event_id, txn_id }) => [event_id, txn_id]));
}

/** For each event, what goes into its `unsigned`. `bundled` has the types of relation to aggregate. */
export async function extrasOf(
  reader: Reader,
  events: readonly Placed[],
  bundled: readonly string[] = [REPLACE, THREAD, REFERENCE],
): Promise<(event: Placed) => EventExtras> {
  const { db, roomId, sight, now } = reader;
  const [replaced, transactions] = [await replacedBy(reader, events), await transactionIds(reader, events)];
  const redactions = await acceptedEvents(
    db,
    roomId,
    events.flatMap(({ redacted_by }) => redacted_by ?? []),
  );
  const parents = bundled.length > 0 ? events.filter(({ state_key }) => state_key === null) : [];
  const children = await childrenOf(reader, parents, bundled);
  // A thread's latest event carries its own edits.
  const latest = [...children.values()].flatMap(({ latestReply }) => latestReply ?? []);
  const presented = await present(reader, latest, [REPLACE, REFERENCE]);
  const whole = new Map(presented.map((event) => [event.event_id, event]));

  return (event) => {
    const redaction = redactions.get(event.redacted_by ?? "");
    const { editsAndReferences = [], latestReply, thread } = children.get(event.id) ?? {};
    const related = [...editsAndReferences, ...(latestReply ? [latestReply] : [])].map(
      (child) => whole.get(child.id) ?? toClientEvent(child, { now }),
    );
    return {
      now,
      transactionId: transactions.get(event.id),
      replaces: replaced.get(event.id),
      redactedBecause: redaction && redactionAsSeen(reader, redaction),
      membership: sight.membershipAt(event.position),
      relations: thread && bundleAggregations(toClientEvent(event, { now }), related, thread),
    };
  };
}

/** A reason is a message like any other, and nothing is told of what happened after the reader left. */
function redactionAsSeen({ sight, now }: Reader, redaction: Placed): ClientEvent | undefined {
  return sight.sees(redaction) ? toClientEvent(redaction, { now }) : undefined;
}

export async function present(
  reader: Reader,
  events: readonly Placed[],
  bundled?: readonly string[],
): Promise<ClientEvent[]> {
  if (events.length === 0) return [];
  const extras = await extrasOf(reader, events, bundled);
  return events.map((event) => toClientEvent(event, extras(event)));
}
