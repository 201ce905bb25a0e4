// Fetches what waiting events need.
import * as s from "../../matrix/client/shape.js";
import type { RoomEvent } from "../../matrix/event.js";
import { MAX_LISTED } from "../../matrix/federation/requests.js";
import { MAX_PREV_EVENTS } from "../../matrix/format.js";
import type { JsonObject } from "../../matrix/json.js";
import { verifyRemoteState } from "../../matrix/room/join.js";
import { throwIfRefused } from "../../matrix/auth/refusal.js";
import { authorizeInState } from "../../matrix/auth/rules.js";
import { verifyEvent } from "../../matrix/room/verify.js";
import { branchText, writeEvents } from "../../store/write-events.js";
import { Intake } from "./intake.js";
import type { Link } from "./link.js";
import { isResident } from "./outside.js";
import { badGateway } from "./peers.js";
import { hubOf } from "./residents.js";
import type { Turn } from "./turn.js";
import { arrived, forget, forgetBelow, gapsOf } from "./waiting.js";

const byDepth = (a: JsonObject, b: JsonObject): number => Number(a.depth) - Number(b.depth);

function storeOutliers(turn: Turn, outliers: readonly RoomEvent[]): void {
  const { matrix: room } = turn;
  turn.writes.push(async (transaction) => {
    await writeEvents(transaction, { uri: null, room, events: [], outliers });
    await arrived(
      transaction.db,
      room.id,
      outliers.map(({ id }) => id),
    );
  });
}

/**
 * Takes an event on another server's word for the state before it, so that others can follow it without its
 * history. Never in a room of this hub's, whose state is nobody else's to tell.
 */
async function bridgeGap(
  link: Link,
  view: Turn,
  server: string,
  eventId: string,
  signal: AbortSignal,
): Promise<void> {
  const { peers, limits, rooms } = link;
  const { matrix } = view;
  const keys = peers.keysFor(server);
  const events = s.listOf(s.anyObject, limits.stateEvents);
  const one = await peers.call(
    server,
    { endpoint: "event", eventId },
    s.object({ pdus: events }, {}),
    signal,
  );
  const event = await verifyEvent(matrix, one.pdus[0], keys);
  if (event.id !== eventId) throw badGateway(server, `gave another event than ${eventId}`);
  const request = { endpoint: "state", roomId: matrix.id, eventId } as const;
  const answer = await peers.call(
    server,
    request,
    s.object({ pdus: events, auth_chain: events }, {}),
    signal,
  );
  const remote = { state: answer.pdus, authChain: [...answer.auth_chain, event.pdu] };
  const { state, outliers } = await verifyRemoteState(matrix, remote, keys);
  if (!outliers.some(({ id }) => id === eventId))
    throw badGateway(server, `gave no valid auth chain for ${eventId}`);
  throwIfRefused(authorizeInState(matrix.version, event.pdu, state));

  await rooms.run(matrix.id, async (turn) => {
    const branch = await turn.history.branchFrom(turn.matrix.extremities[0]?.id ?? "", state.with(event));
    storeOutliers(turn, outliers);
    turn.writes.push(async ({ db }) => {
      const outlier = db
        .updateTable("events")
        .where("event_id", "=", eventId)
        .where("status", "=", "outlier");
      await outlier.set({ branch: branchText({ branch }) }).execute();
      await forget(db, [eventId]);
    });
  });
}

/** Asks for the events between the room's extremities and `latest`. */
async function fetchMissing(
  link: Link,
  view: Turn,
  origin: string,
  latest: string[],
  signal: AbortSignal,
): Promise<void> {
  const { matrix, db } = view;
  const { pageEvents: limit } = link.limits;
  const entry = await db
    .selectFrom("room_entries")
    .select("depth")
    .where("room_id", "=", matrix.id)
    .executeTakeFirst();
  const body = {
    earliest_events: matrix.extremities.slice(0, MAX_LISTED).map(({ id }) => id),
    latest_events: latest,
    // What came before this server's join does not belong at the end of its timeline.
    min_depth: entry?.depth ?? 0,
    limit,
  };
  const shape = s.object({ events: s.listOf(s.anyObject, limit) }, {});
  const { events } = await link.peers.call(
    origin,
    { endpoint: "get_missing_events", roomId: matrix.id, body },
    shape,
    signal,
  );
  const intake = new Intake(link, matrix, origin);
  for (const pdu of events.filter(({ depth }) => Number(depth) >= body.min_depth).sort(byDepth))
    await intake.take(pdu);
}

/** Goes on until none of a server's events in a room lacks anything. It throws if it has to be run again. */
export async function catchUp(
  link: Link,
  roomId: string,
  origin: string,
  signal: AbortSignal,
): Promise<void> {
  const { context, limits, rooms } = link;
  await context.store.write(({ db }) => forgetBelow(db, roomId, "time", context.now() - limits.waitingMs));
  let lastAsked = "";
  for (let round = 0; ; round++) {
    await new Intake(link, (await rooms.view(roomId)).matrix, origin).release();
    const view = await rooms.view(roomId);
    const gaps = await gapsOf(view.db, roomId, origin, MAX_PREV_EVENTS);
    if (gaps.length === 0 || !isResident(view)) return;
    const needed = [...new Set(gaps.map((gap) => gap.needed))].sort();
    if (round >= limits.fetchRounds) throw badGateway(origin, `has yet to give ${needed[0]}`);
    const latest = [...new Set(gaps.map(({ event }) => event.id))];
    if (lastAsked !== needed.join()) {
      lastAsked = needed.join();
      await fetchMissing(link, view, origin, latest, signal);
    } else if (view.standing) throw badGateway(origin, `does not give ${needed[0]}`);
    else await bridgeGaps(link, view, hubOf(view.matrix.state) ?? origin, needed, signal);
  }
}

/** One gap that cannot be bridged does not hold up the others. */
async function bridgeGaps(
  link: Link,
  view: Turn,
  server: string,
  ids: readonly string[],
  signal: AbortSignal,
): Promise<void> {
  const failures: unknown[] = [];
  for (const id of ids)
    await bridgeGap(link, view, server, id, signal).catch((error: unknown) => failures.push(error));
  if (failures.length === ids.length) throw failures[0];
}
