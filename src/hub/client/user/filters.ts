import { notFound } from "../../../matrix/client/errors.js";
import { parseFilter } from "../../../matrix/client/filters/parse.js";
import type { JsonObject } from "../../../matrix/json.js";
import { digestOf } from "../../secrets.js";
import { checkQuota } from "../quotas.js";
import type { Session } from "../session.js";
import { objectIn } from "../stored.js";

const ID_LENGTH = 16;

/** The ID follows from the filter, so a client that uploads one at each start adds nothing. */
export async function createFilter(
  { clients, userId }: Session,
  definition: JsonObject,
): Promise<JsonObject> {
  parseFilter(definition, clients.limits);
  const filter = JSON.stringify(definition);
  const filter_id = digestOf(filter).slice(0, ID_LENGTH);
  await clients.store.write(async ({ db }) => {
    const { numInsertedOrUpdatedRows: added } = await db
      .insertInto("filters")
      .values({ user_id: userId, filter_id, filter })
      .onConflict((conflict) => conflict.doNothing())
      .executeTakeFirstOrThrow();
    if (added) await checkQuota(clients, db, "filters", userId);
  });
  return { filter_id };
}

export async function findFilter(
  { clients, userId }: Session,
  filter_id: string,
): Promise<JsonObject | undefined> {
  const row = await clients.store.db
    .selectFrom("filters")
    .select("filter")
    .where((eb) => eb.and({ user_id: userId, filter_id }))
    .executeTakeFirst();
  return row && objectIn(row.filter);
}

export async function filter(session: Session, id: string): Promise<JsonObject> {
  const found = await findFilter(session, id);
  if (!found) throw notFound("There is no such filter");
  return found;
}
