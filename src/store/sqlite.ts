import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from "kysely";
import Database from "libsql";
import { closeSync, mkdtempSync, openSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Backend, queryBuilder, type Result, type Row } from "./backend.js";
import type { Db } from "./schema.js";
import { Turns } from "./turns.js";

const CACHED_STATEMENTS = 500;
const BUSY_MS = 30_000;
const POLL_MS = 200;
/** Without a limit, the write-ahead log would stay as large as the largest transaction. */
const KEPT_WAL_BYTES = 64 * 2 ** 20;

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
  private readonly statements = new Map<string, Database.Statement>();

  constructor(path: string, settings: string) {
    this.database = new Database(path);
    this.database.exec(settings);
  }

  execute(sql: string, parameters: unknown[] = []): Result {
    // A statement outlives its connection in libsql, and would go on working.
    if (!this.database.open) throw new Error("the database has been closed");
    let statement = this.statements.get(sql);
    if (!statement) {
      if (this.statements.size >= CACHED_STATEMENTS) this.statements.clear();
      this.statements.set(sql, (statement = this.database.prepare(sql)));
    }
    // libsql gives each row as an object by column.
    if (statement.reader) return { rows: statement.all(parameters) as Row[], changes: 0 };
    return { rows: [], changes: statement.run(parameters).changes };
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
  const forReading = `pragma busy_timeout = ${BUSY_MS}; pragma query_only = on`;
  const [single, snapshot] = [new Connection(path, forReading), new Connection(path, forReading)];
  const writer = new Connection(path, `pragma fullfsync = on; pragma journal_size_limit = ${KEPT_WAL_BYTES}`);
  const turns = new Turns();
  let poll: NodeJS.Timeout | undefined;
  return {
    name: "sqlite",
    db: single.db,
    read: (work) => turns.take("read", () => snapshot.transaction("begin", work)),
    write: (work) => writer.transaction("begin immediate", work),
    announce: () => Promise.resolve(),
    async start(heard) {
      await writer.whenFree("pragma journal_mode = wal");
      await writer.whenFree(`pragma synchronous = ${folder === undefined ? "full" : "off"}`);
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
      await turns.idle();
      // So that the one file holds everything. It does nothing while another process is reading.
      if (poll) await writer.whenFree("pragma wal_checkpoint(truncate)").catch(() => undefined);
      for (const connection of [single, snapshot, writer]) connection.close();
      if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
    },
  };
}
