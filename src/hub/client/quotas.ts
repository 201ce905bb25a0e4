// How much one user may have the hub keep. A write is checked once it is made, and a refusal rolls it back.
import { type AliasedRawBuilder, sql } from "kysely";
import { MatrixApiError } from "../../matrix/client/errors.js";
import type { Db } from "../../store/schema.js";
import type { Clients } from "./clients.js";

/** The limit on each table's rows, the column that says whose they are, and what they hold. */
const QUOTAS = {
  filters: { limit: "userFilters", owner: "user_id", text: "filter" },
  account_data: { limit: "userAccountData", owner: "user_id", text: "content" },
  devices: { limit: "userDevices", owner: "user_id", text: "device_id" },
  aliases: { limit: "userAliases", owner: "creator", text: "alias" },
} as const;

type Limit = (typeof QUOTAS)[keyof typeof QUOTAS]["limit"] | "queuedToDevice";

interface Usage {
  readonly entries: number;
  readonly bytes: number;
}

export const usageOf = (
  column: string,
): [AliasedRawBuilder<number, "entries">, AliasedRawBuilder<number, "bytes">] => [
  sql<number>`count(*)`.as("entries"),
  sql<number>`coalesce(sum(octet_length(${sql.ref(column)})), 0)`.as("bytes"),
];

/** The refusal, if `usage` is past a limit. `what` is, say, "Your filters". */
export function overQuota(
  clients: Clients,
  limit: Limit,
  usage: Usage,
  what: string,
): MatrixApiError | undefined {
  const { limits } = clients.hub;
  const name =
    usage.entries > limits[limit] ? limit : usage.bytes > limits.quotaBytes ? "quotaBytes" : undefined;
  if (name === undefined) return undefined;
  const message = `${what} would pass the server's limit ${name}, ${limits[name]}`;
  return new MatrixApiError("M_USER_LIMIT_EXCEEDED", message, { extra: { info_uri: clients.quotaInfoUri } });
}

export async function checkQuota(
  clients: Clients,
  db: Db,
  table: keyof typeof QUOTAS,
  user: string,
): Promise<void> {
  const { limit, owner, text } = QUOTAS[table];
  const usage = await db
    .selectFrom(table)
    .select(usageOf(text))
    .where(sql.ref(owner), "=", user)
    .executeTakeFirstOrThrow();
  const refusal = overQuota(clients, limit, usage, `Your ${table.replace("_", " ")}`);
  if (refusal) throw refusal;
}
