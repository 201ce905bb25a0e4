import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler, sql } from "kysely";
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { type Backend, queryBuilder, type Row } from "./backend.js";
import type { Db } from "./schema.js";

const CHANNEL = "mimi_policy";
const MAX_NOTICE_BYTES = 7900;
const RECONNECT_MS = 250;

// Without a delay of its own, a keep-alive waits for the system's, which is two hours on Linux.
const TIMING = { keepAlive: true, keepAliveInitialDelayMillis: 10_000, connectionTimeoutMillis: 30_000 };

const BEGIN_READ = "begin isolation level repeatable read read only";
// A frozen process must not keep the write lock, and an acknowledged write must be on disk.
const BEGIN_WRITE = `begin isolation level read committed;
  set local idle_in_transaction_session_timeout = '60s';
  select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off'`;

const dialect = {
  createAdapter: () => new PostgresAdapter(),
  createIntrospector: (db: Db) => new PostgresIntrospector(db),
  createQueryCompiler: () => new PostgresQueryCompiler(),
};

/** A lost connection also fails its queries, which is where it is handled. */
const ignore = (): void => undefined;

/** One for each connection, so that its compiled queries are used again. */
const builders = new WeakMap<pg.PoolClient, Db>();

function over(client: pg.Pool | pg.PoolClient): Db {
  return queryBuilder(dialect, async (text, parameters) => {
    const { rows, rowCount } = await client.query<Row>(text, parameters);
    return { rows, changes: rowCount ?? 0 };
  });
}

function openPool(config: pg.ClientConfig, max: number): pg.Pool {
  return new pg.Pool({ ...config, max }).on("error", ignore).on("connect", (one) => one.on("error", ignore));
}

/** Ending a pool would leave the queries that wait for a connection unanswered. */
async function drain(pool: pg.Pool): Promise<void> {
  while (pool.waitingCount > 0) await sleep(5);
  await pool.end();
}

async function transaction<A>(pool: pg.Pool, begin: string, work: (db: Db) => Promise<A>): Promise<A> {
  const client = await pool.connect();
  let isBroken = false;
  try {
    await client.query(begin);
    const db = builders.get(client) ?? over(client);
    builders.set(client, db);
    const result = await work(db);
    if ((await client.query("commit")).command !== "COMMIT")
      throw new Error("the transaction was rolled back, since one of its statements had failed");
    return result;
  } catch (error) {
    await client.query("rollback").catch(() => (isBroken = true));
    throw error;
  } finally {
    client.release(isBroken);
  }
}

/** Keeps a connection listening until the function that it gives is called. `hear` gets nothing after a gap. */
async function listen(
  config: pg.ClientConfig,
  hear: (notice?: string) => void,
): Promise<() => Promise<void>> {
  let client: pg.Client;
  let retry: NodeJS.Timeout | undefined;
  let isWanted = true;
  const connect = async (): Promise<void> => {
    client = new pg.Client(config).on("error", ignore).on("notification", ({ payload }) => hear(payload));
    client.once("end", () => {
      if (isWanted) retry = setTimeout(() => void connect().catch(() => client.end()), RECONNECT_MS);
    });
    await client.connect();
    await client.query(`listen ${CHANNEL}`);
    hear();
  };
  const stop = async (): Promise<void> => {
    isWanted = false;
    clearTimeout(retry);
    await client.end();
  };
  await connect().catch(async (error: unknown) => {
    await stop();
    throw error;
  });
  return stop;
}

/** In another encoding, a write would fail at the first character that it lacks. */
async function checkEncoding(pool: pg.Pool): Promise<void> {
  const encoding = String((await pool.query<Row>("show server_encoding")).rows[0]?.server_encoding);
  if (encoding !== "UTF8" && encoding !== "SQL_ASCII")
    throw new Error(`its encoding is ${encoding}; create it with the encoding UTF8`);
}

/** A PostgreSQL database, which many processes may share. */
export function postgresBackend(connectionString: string): Backend {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const config = { connectionString, types, ...TIMING };
  // Apart, so that a transaction that makes a single read never waits for its own pool.
  const [single, snapshots, writer] = [openPool(config, 4), openPool(config, 4), openPool(config, 1)];
  const self = randomUUID();
  let stopListening: (() => Promise<void>) | undefined;
  return {
    name: "postgres",
    db: over(single),
    read: (work) => transaction(snapshots, BEGIN_READ, work),
    write: (work) => transaction(writer, BEGIN_WRITE, work),
    async announce(db, topics) {
      const notice = [self, ...topics].join("\n");
      const sent = Buffer.byteLength(notice) > MAX_NOTICE_BYTES ? self : notice;
      await sql`select pg_notify(${CHANNEL}, ${sent})`.execute(db);
    },
    async start(heard) {
      await checkEncoding(single);
      stopListening = await listen(config, (notice = "") => {
        const [sender, ...topics] = notice.split("\n");
        if (sender !== self) heard(topics.length > 0 ? topics : undefined);
      });
    },
    async close() {
      await Promise.all([stopListening?.(), ...[single, snapshots, writer].map(drain)]);
    },
  };
}
