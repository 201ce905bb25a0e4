// What an event's aggregations need of the events that relate to it. The database counts them, and few are loaded.
import { type Expression, sql, type SqlBool } from "kysely";
import type { ThreadTally } from "../../../matrix/client/relations/aggregations.js";
import { REFERENCE, REPLACE, THREAD } from "../../../matrix/client/relations/relation.js";
import { serverOf } from "../../../matrix/identifiers.js";
import { asAuthored } from "../author.js";
import { selectIn } from "../stored.js";
import { isShown, type Placed, placed, type Reader } from "./reader.js";

// These keep the planner off the indexes by room and by position, which would read other events' relations too.
const unindexedPosition = sql<number>`relations.position + 0`;
const inRoom = (roomId: string): Expression<SqlBool> => sql`relations.room_id || '' = ${roomId}`;

/** Some of one author's relations of one type to one event. */
interface Tally {
  readonly target: string;
  readonly rel_type: string;
  readonly author: string;
  readonly count: number;
  /** The position of the latest. */
  readonly last: number;
}

export interface Children {
  readonly editsAndReferences: readonly Placed[];
  readonly latestReply?: Placed;
  readonly thread: ThreadTally;
}

/** Counts what `isShown` would pass: the reader's own events in each span, and others' where it hears them. */
async function talliesOf(
  reader: Reader,
  targets: readonly string[],
  types: readonly string[],
): Promise<Tally[]> {
  const { db, roomId, userId, sight } = reader;
  const tallies: Tally[][] = [];
  for (const [spans, comparison] of [
    [sight.spans, "="],
    [sight.heard, "!="],
  ] as const)
    for (const { first, last } of spans)
      tallies.push(
        await selectIn(targets, (batch) =>
          db
            .selectFrom("relations")
            .select(["target", "rel_type", "author"])
            .select(({ fn }) => [fn.countAll<number>().as("count"), fn.max("position").as("last")])
            .where("target", "in", batch)
            .where("rel_type", "in", types)
            .where(inRoom(roomId))
            .where("sender", comparison, userId)
            .where(unindexedPosition, ">=", first)
            .where(unindexedPosition, "<=", last)
            .groupBy(["target", "rel_type", "author"]),
        ),
      );
  return tallies.flat().filter(({ author }) => !reader.isIgnored({ type: "", sender: author, content: {} }));
}

/** Up to `limit` of the latest events behind tallies of one target and type, oldest first. */
async function latestOf(reader: Reader, tallies: readonly Tally[], limit: number): Promise<Placed[]> {
  const newest = tallies.toSorted((a, b) => b.last - a.last).slice(0, limit);
  if (!newest[0]) return [];
  const { target, rel_type, last } = newest[0];
  const positions = reader.db
    .selectFrom("relations")
    .select("position")
    .where((eb) => eb.and({ target, rel_type }))
    .where(inRoom(reader.roomId))
    .where(
      "author",
      "in",
      newest.map(({ author }) => author),
    )
    .where("position", "<=", last)
    .orderBy("position", "desc")
    .limit(limit);
  const rows = await reader.db
    .selectFrom("events")
    .selectAll()
    .where("position", "in", positions)
    .orderBy("position")
    .execute();
  return rows.map(placed).filter((event) => isShown(reader, event));
}

/** By the parent's ID, for those of `parents` that have relations of these types. */
export async function childrenOf(
  reader: Reader,
  parents: readonly Placed[],
  types: readonly string[],
): Promise<Map<string, Children>> {
  const { userId, limits } = reader;
  const byTarget = new Map<string, Tally[]>();
  for (const tally of await talliesOf(
    reader,
    parents.map(({ id }) => id),
    types,
  ))
    byTarget
      .set(tally.target, byTarget.get(tally.target) ?? [])
      .get(tally.target)
      ?.push(tally);

  const children = new Map<string, Children>();
  for (const { id, pdu, sender, redacted_by } of parents) {
    const tallies = byTarget.get(id);
    if (!tallies) continue;
    const ofType = (type: string): Tally[] => tallies.filter(({ rel_type }) => rel_type === type);
    const { sender: writer } = asAuthored(pdu, serverOf(sender));
    const edits = ofType(REPLACE).filter(({ author }) => author === writer && redacted_by === null);
    const replies = ofType(THREAD);
    children.set(id, {
      editsAndReferences: [
        ...(await latestOf(reader, edits, limits.bundledRelations)),
        ...(await latestOf(reader, ofType(REFERENCE), limits.bundledRelations)),
      ],
      latestReply: (await latestOf(reader, replies, 1))[0],
      thread: {
        count: replies.reduce((sum, { count }) => sum + count, 0),
        hasReader: writer === userId || replies.some(({ author }) => author === userId),
      },
    });
  }
  return children;
}
