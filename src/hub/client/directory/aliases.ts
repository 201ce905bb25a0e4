import { forbidden, MatrixApiError, notFound } from "../../../matrix/client/errors.js";
import { parseAliasTarget, parseLocalAlias, roomAlias } from "../../../matrix/client/requests/rooms.js";
import * as s from "../../../matrix/client/shape.js";
import type { JsonObject } from "../../../matrix/json.js";
import type { Db, Tables } from "../../../store/schema.js";
import type { Clients } from "../clients.js";
import { checkQuota } from "../quotas.js";
import { Sight } from "../read/sight.js";
import type { Session } from "../session.js";
import { uriOfRoom } from "../stored.js";
import { inRoom, requireCapability, requireJoined } from "../write/act.js";

const noSuchAlias = (alias: string): Error => notFound(`There is no alias ${alias}`);

export function findAlias(db: Db, alias: string): Promise<Tables["aliases"] | undefined> {
  return db.selectFrom("aliases").selectAll().where("alias", "=", alias).executeTakeFirst();
}

export async function aliasesOf(db: Db, roomId: string): Promise<string[]> {
  const rows = await db
    .selectFrom("aliases")
    .select("alias")
    .where("room_id", "=", roomId)
    .orderBy("alias")
    .execute();
  return rows.map(({ alias }) => alias);
}

/** Within a write. Says whether the alias was free. An application service, which the operator chose, has no quota. */
export async function claimAlias(
  { clients, userId: creator, service }: Session,
  db: Db,
  alias: string,
  room_id: string,
): Promise<boolean> {
  if (await findAlias(db, alias)) return false;
  await db.insertInto("aliases").values({ alias, room_id, creator }).execute();
  if (!service) await checkQuota(clients, db, "aliases", creator);
  return true;
}

export async function resolveAlias(
  clients: Clients,
  alias: string,
): Promise<{ room_id: string; servers: readonly string[] }> {
  const { store, hooks, hub } = clients;
  if (!clients.isLocal(s.readParam(roomAlias, alias, "roomAlias"))) {
    const remote = await hooks.foreign?.resolveAlias?.(alias);
    if (remote) return remote;
    throw noSuchAlias(alias);
  }
  let found = await findAlias(store.db, alias);
  if (!found && hooks.queryAlias) {
    await hooks.queryAlias(alias);
    found = await findAlias(store.db, alias);
  }
  if (!found) throw noSuchAlias(alias);
  return { room_id: found.room_id, servers: [hub.serverName] };
}

/** An alias is the server's and lets nobody in, so any member may make one. */
export async function createAlias(session: Session, alias: string, body: JsonObject): Promise<void> {
  const { store, hooks, hub } = session.clients;
  parseLocalAlias(alias, hub.serverName);
  const room_id = parseAliasTarget(body);
  hooks.checkAlias?.(session, alias);
  if ((await uriOfRoom(store.db, room_id)) === undefined) throw notFound(`There is no room ${room_id}`);
  await requireJoined(session, room_id);
  // An application service is sent the messages of a room that has its alias.
  if (session.service && !(await Sight.of(store.db, room_id, session.userId)).isListening)
    throw forbidden(`${session.userId} lacks canReceiveMessage in the room ${room_id}`);
  if (!(await store.write(({ db }) => claimAlias(session, db, alias, room_id))))
    throw new MatrixApiError("M_UNKNOWN", `The alias ${alias} exists already`, { status: 409 });
}

export async function deleteAlias(session: Session, alias: string): Promise<void> {
  const { store, hooks } = session.clients;
  const found = await findAlias(store.db, s.readParam(roomAlias, alias, "roomAlias"));
  if (!found) throw noSuchAlias(alias);
  if (hooks.checkAlias?.(session, alias) !== true && found.creator !== session.userId)
    await inRoom(session, found.room_id, (turn) =>
      Promise.resolve(requireCapability(turn, "canChangeRoomName", "delete another user's alias")),
    );
  await store.write(({ db }) =>
    db
      .deleteFrom("aliases")
      .where((eb) => eb.and(found))
      .execute(),
  );
}

export async function roomAliases(session: Session, roomId: string): Promise<JsonObject> {
  await requireJoined(session, s.readParam(s.roomId, roomId, "roomId"));
  return { aliases: await aliasesOf(session.clients.store.db, roomId) };
}
