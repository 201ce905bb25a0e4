import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from "kysely";
import Database from "libsql";
import { closeSync, mkdtempSync, openSync, realpathSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Backend, queryBuilder, type Result, type Row } from "./backend.js";
import { Pool } from "./pool.js";
import type { Db } from "./schema.js";

const CACHED_STATEMENTS = 500;
const BUSY_MS = 30_000;
const POLL_MS = 200;
/** A write-ahead log larger than this is copied into the database, and cut back. With less, the same pages are copied more often. */
const WAL_BYTES = 16 * 2 ** 20;
/** SQLite's 2 MB would have each write read its index pages again. */
const CACHE_KIB = 32 * 1024;
/** So that a long read, such as that of a large room, holds up no other. */
const SNAPSHOTS = 4;
const CLOSING_MS = 250;

const dialect = {
  createAdapter: () => new SqliteAdapter(),
  createIntrospector: (db: Db) => new SqliteIntrospector(db),
  createQueryCompiler: () => new SqliteQueryCompiler(),
};

const isBusy = (error: unknown): boolean =>
  error instanceof Error && "code" in error && String(error.code).startsWith("SQLITE_BUSY");

class Connection {
  readonly db = queryBuilder(dialect, (sql, parameters) => this.execute(sql, parameters));
  private readonly database: Database.Database;
  private readonly statements = new Map<string, { statement: Database.Statement; isReader: boolean }>();

  constructor(path: string, settings: string) {
    this.database = new Database(path);
    this.database.exec(settings);
  }

  execute(sql: string, parameters: unknown[] = []): Result {
    // A statement outlives its connection in libsql, and would go on working.
    if (!this.database.open) throw new Error("the database has been closed");
    const { statement, isReader } = this.statements.get(sql) ?? this.prepare(sql);
    // libsql gives each row as an object by column.
    if (isReader) return { rows: statement.all(parameters) as Row[], changes: 0 };
    return { rows: [], changes: statement.run(parameters).changes };
  }

  private prepare(sql: string): { statement: Database.Statement; isReader: boolean } {
    if (this.statements.size >= CACHED_STATEMENTS) this.statements.clear();
    const statement = this.database.prepare(sql);
    const prepared = { statement, isReader: statement.reader };
    this.statements.set(sql, prepared);
    return prepared;
  }

  /** Waits for another process's lock without blocking this one. */
  async whenFree(sql: string): Promise<void> {
    for (const deadline = Date.now() + BUSY_MS; ; await sleep(1 + Math.random() * 4)) {
      try {
        return void this.database.exec(sql);
      } catch (error) {
        if (!isBusy(error) || Date.now() > deadline) throw error;
      }
    }
  }

  async transaction<A>(begin: string, work: (db: Db) => Promise<A>): Promise<A> {
    await this.whenFree(begin);
    try {
      const result = await work(this.db);
      await this.whenFree("commit");
      return result;
    } catch (error) {
      if (this.database.inTransaction) this.database.exec("rollback");
      throw error;
    }
  }

  close(): void {
    this.statements.clear();
    this.database.close();
  }
}

/** SQLite would let everyone read the file, which holds the server's keys. */
function createPrivately(path: string): void {
  // Closing a file drops this process's locks on it, so one that exists is left alone.
  const found = statSync(path, { throwIfNoEntry: false });
  if (found?.isDirectory()) throw new Error("it is a folder");
  if (!found) closeSync(openSync(path, "a", 0o600));
}

/** An SQLite file in WAL mode. Reads have connections of their own, so they never wait for a write or see half of one. */
export function sqliteBackend(location: string): Backend {
  const folder = location === ":memory:" ? mkdtempSync(join(tmpdir(), "mimi-policy-")) : undefined;
  const path = folder === undefined ? resolve(location) : join(folder, "hub.db");
  createPrivately(path);
  const forReading = `pragma busy_timeout = ${BUSY_MS}; pragma query_only = on; pragma fullfsync = on`;
  const single = new Connection(path, forReading);
  const snapshots = new Pool(SNAPSHOTS, () => new Connection(path, forReading));
  const writer = new Connection(
    path,
    `pragma fullfsync = on; pragma wal_autocheckpoint = 0; pragma journal_size_limit = ${WAL_BYTES}`,
  );
  const wal = `${realpathSync(path)}-wal`;
  // libsql has SQLite 3.45, where a checkpoint that races another process's write can lose that write
  // (https://sqlite.org/wal.html#the_wal_reset_bug). So one connection holds the write lock while another makes it.
  const checkpoint = (): Promise<void> =>
    writer.transaction("begin immediate", () => single.whenFree("pragma wal_checkpoint(passive)"));
  let poll: NodeJS.Timeout | undefined;
  return {
    name: "sqlite",
    db: single.db,
    read: (work) => snapshots.use((connection) => connection.transaction("begin", work)),
    async write(work) {
      const result = await writer.transaction("begin immediate", work);
      // The write is durable either way, and the next one tries again.
      if ((statSync(wal, { throwIfNoEntry: false })?.size ?? 0) > WAL_BYTES)
        await checkpoint().catch(() => undefined);
      return result;
    },
    announce: () => Promise.resolve(),
    async start(heard) {
      await writer.whenFree("pragma journal_mode = wal");
      for (const connection of [writer, single])
        await connection.whenFree(`pragma synchronous = ${folder === undefined ? "full" : "off"}`);
      await writer.whenFree(`pragma cache_size = -${CACHE_KIB}`);
      // This changes only when another connection has written.
      const dataVersion = (): unknown => {
        try {
          return writer.execute("pragma data_version").rows[0]?.data_version;
        } catch {
          return undefined;
        }
      };
      let seen = dataVersion();
      poll = setInterval(() => {
        if (seen !== (seen = dataVersion())) heard();
      }, POLL_MS).unref();
    },
    async close() {
      clearInterval(poll);
      const readers = await snapshots.drain();
      // So that the one file holds everything. This kind takes the write lock itself, and gives up if the file is in use.
      const truncate = `pragma busy_timeout = ${CLOSING_MS}; pragma wal_checkpoint(truncate)`;
      if (poll) await writer.whenFree(truncate).catch(() => undefined);
      for (const connection of [single, ...readers, writer]) connection.close();
      if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
    },
  };
}
