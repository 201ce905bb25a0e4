// Reads from another server what came before this one joined.
import { notFound } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import type { RoomEvent } from "../../matrix/event.js";
import { eventIds } from "../../matrix/federation/requests.js";
import { Verifier } from "../../matrix/room/verify.js";
import type { Link } from "./link.js";
import { foreignRoom, serversToAsk, throughOneOf } from "./residents.js";

/** Those of `events` that `from` leads back to, the deepest first. An ID is a hash, so these are the room's true past. */
function ancestry(from: readonly string[], events: ReadonlyMap<string, RoomEvent>): RoomEvent[] {
  const reached = new Set(from);
  for (const id of reached) for (const parent of events.get(id)?.pdu.prev_events ?? []) reached.add(parent);
  return [...reached].flatMap((id) => events.get(id) ?? []).sort((a, b) => b.pdu.depth - a.pdu.depth);
}

export async function backfill(
  link: Link,
  roomId: string,
  from: readonly string[],
  wanted: number,
): Promise<RoomEvent[]> {
  const { peers, context, limits } = link;
  const view = await foreignRoom(link, roomId);
  if (!view) throw notFound(`this server has not been in the room ${roomId}`);
  const limit = Math.min(s.readParam(s.count, wanted, "limit"), limits.pageEvents);
  const request = { endpoint: "backfill", roomId, v: s.readParam(eventIds, from, "from"), limit } as const;
  return throughOneOf(serversToAsk(context.serverName, roomId, view, []), async (server) => {
    const { pdus } = await peers.ask(server, request, s.object({ pdus: s.listOf(s.anyObject, limit) }, {}));
    const verifier = new Verifier(view.matrix, peers.keysFor(server));
    const events = new Map<string, RoomEvent>();
    for (const pdu of pdus) {
      const event = await verifier.verify(pdu);
      if (!("refusal" in event)) events.set(event.id, event);
    }
    return ancestry(from, events);
  });
}
