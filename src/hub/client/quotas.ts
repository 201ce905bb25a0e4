// How much one user may have the hub keep. A write is checked once it is made, and a refusal rolls it back.
import { MatrixApiError } from "../../matrix/client/errors.js";
import type { Db, Tables } from "../../store/schema.js";
import type { Clients } from "./clients.js";

/** The limit on each table's rows. */
const QUOTAS = {
  filters: "userFilters",
  account_data: "userAccountData",
  devices: "userDevices",
  aliases: "userAliases",
  to_device: "queuedToDevice",
} as const;

type Kind = keyof typeof QUOTAS;

interface Usage {
  readonly entries: number;
  readonly bytes: number;
}

/** What an owner has of a kind. To-device messages are counted for each device of the `user_id` that they wait for. */
export const usageOf = (db: Db, kind: Kind, owner: string, user_id = ""): Promise<Tables["usage"][]> =>
  db
    .selectFrom("usage")
    .selectAll()
    .where((eb) => eb.and({ kind, owner, user_id }))
    .execute();

/** The refusal, if `usage` is past a limit. `what` is, say, "Your filters". */
export function overQuota(
  clients: Clients,
  kind: Kind,
  usage: Usage,
  what: string,
): MatrixApiError | undefined {
  const { limits } = clients.hub;
  const limit = QUOTAS[kind];
  const name =
    usage.entries > limits[limit] ? limit : usage.bytes > limits.quotaBytes ? "quotaBytes" : undefined;
  if (name === undefined) return undefined;
  const message = `${what} would pass the server's limit ${name}, ${limits[name]}`;
  return new MatrixApiError("M_USER_LIMIT_EXCEEDED", message, { extra: { info_uri: clients.quotaInfoUri } });
}

export async function checkQuota(
  clients: Clients,
  db: Db,
  kind: Exclude<Kind, "to_device">,
  user: string,
): Promise<void> {
  const [usage] = await usageOf(db, kind, user);
  const refusal = usage && overQuota(clients, kind, usage, `Your ${kind.replace("_", " ")}`);
  if (refusal) throw refusal;
}
