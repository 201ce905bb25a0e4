import { MatrixApiError } from "../../../matrix/client/errors.js";
import { type Filter, parseFilter } from "../../../matrix/client/filters/parse.js";
import { parseSyncQuery, type Query } from "../../../matrix/client/requests/query.js";
import type { JsonObject } from "../../../matrix/json.js";
import { streamPosition } from "../../../store/store.js";
import { topic } from "../../../store/watch.js";
import { settleExpired } from "../ephemeral/expiry.js";
import { notePoll } from "../ephemeral/presence.js";
import { acknowledgeMessages } from "../ephemeral/to-device.js";
import { reading } from "../read/reader.js";
import { readToken } from "../read/tokens.js";
import type { Session } from "../session.js";
import { joinedRoomsOf } from "../stored.js";
import { noteDevice } from "../user/devices.js";
import { findFilter } from "../user/filters.js";
import { gather } from "./gather.js";

async function storedFilter(session: Session, id: string): Promise<Filter> {
  const found = await findFilter(session, id);
  if (!found) throw new MatrixApiError("M_INVALID_PARAM", "filter is not the ID of one of your filters");
  return parseFilter(found, session.clients.limits);
}

/** Answers as soon as there is news, the time is up, `signal` aborts or the hub closes. */
export async function sync(session: Session, query: Query, signal?: AbortSignal): Promise<JsonObject> {
  const { clients, userId, deviceId } = session;
  const { store, limits } = clients;
  const asked = parseSyncQuery(query, limits);
  const deadline = performance.now() + asked.timeoutMs;
  const filter = typeof asked.filter === "string" ? await storedFilter(session, asked.filter) : asked.filter;
  const token =
    asked.since === undefined ? undefined : readToken(asked.since, "since", await streamPosition(store.db));
  const device = JSON.stringify([userId, deviceId]);
  await noteDevice(session);
  await notePoll(session, { kind: "sync", presence: asked.setPresence });
  if (token?.delivered !== undefined) await acknowledgeMessages(session, token.delivered);
  const mayWait = token !== undefined && !asked.fullState;

  for (;;) {
    await settleExpired(clients);
    const rooms = mayWait ? await joinedRoomsOf(store.db, userId) : [];
    const watch = store.watches.open([topic.user(userId), ...rooms.map(topic.room)]);
    try {
      const held = clients.held.at(device, asked.since);
      const { response, hasNews } = await reading(session, (base) =>
        gather({ ...base, ...asked, filter, since: token?.position, held }),
      );
      const ms = deadline - performance.now();
      if (mayWait && !hasNews && ms > 0 && (await watch.wait({ ms, signal }))) continue;
      clients.held.keep(device, response.next_batch, held);
      return response;
    } finally {
      watch.close();
    }
  }
}
