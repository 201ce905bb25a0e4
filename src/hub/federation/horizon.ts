// How far into a room's history another server may read.
import { MEMBER } from "../../matrix/event.js";
import { hasJoined, serversIn } from "../../matrix/federation/servers.js";
import { inBatches } from "../../store/batches.js";
import { isResident } from "./outside.js";
import type { Turn } from "./turn.js";

async function nextAccepted({ db, matrix }: Turn, position: number): Promise<number> {
  const row = await db
    .selectFrom("events")
    .select("position")
    .where((eb) => eb.and({ room_id: matrix.id, status: "accepted" }))
    .where("position", ">", position)
    .orderBy("position")
    .limit(1)
    .executeTakeFirst();
  return row?.position ?? Infinity;
}

/**
 * The last position at which a server had a joined user, or 0 if it never did. An invite to a room that this server
 * is not in brings its sender's join unchecked, so such a join counts only once it has outlasted an accepted event.
 */
export async function horizonOf(view: Turn, server: string): Promise<number> {
  const { db, matrix, stored } = view;
  if (isResident(view) && hasJoined(matrix.state, server)) return stored.position;
  let last = 0;
  await inBatches([...(serversIn(matrix.state).get(server)?.known ?? [])], async (users) => {
    const rows = await db
      .selectFrom("state_log as log")
      .leftJoin("events", "events.position", "log.position")
      .select(["log.state_key", "log.position", "membership", "status"])
      .where((eb) => eb.and({ "log.room_id": matrix.id, "log.type": MEMBER }))
      .where("log.state_key", "in", users)
      .orderBy("log.position")
      .execute();
    const joinedFrom = new Map<string, number>();
    for (const { state_key: user, position, membership, status } of rows) {
      if (membership !== "join") {
        if ((joinedFrom.get(user) ?? Infinity) < position) last = Math.max(last, position);
        joinedFrom.delete(user);
      } else if (!joinedFrom.has(user))
        joinedFrom.set(user, status === "accepted" ? position : await nextAccepted(view, position));
    }
    if ([...joinedFrom.values()].some(Number.isFinite)) last = stored.position;
  });
  return last;
}
