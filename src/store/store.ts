import type { Backend } from "./backend.js";
import { compiled } from "./compiled.js";
import { StoreError } from "./errors.js";
import { migrate } from "./migrate.js";
import type { Db } from "./schema.js";
import { Turns } from "./turns.js";
import { Watches } from "./watch.js";
import { takeWriteLock } from "./write-lock.js";

/** A write in progress. No other runs at the same time, in any process, so what it reads stays true. */
export interface Transaction {
  readonly db: Db;
  /** The next position of the stream. Positions become visible in order, so a reader that pages by them skips none. */
  nextPosition(): number;
  /** Wakes the watches of a topic, in every process, once the transaction has committed. */
  wake(topic: string): void;
}

export const DEFAULT_DATABASE = "mimi-policy.db";

const isPostgresUrl = (location: string): boolean => /^postgres(ql)?:\/\//i.test(location);

/** A location that is safe to print: a URL loses its user, password and parameters. */
export function describeLocation(location: string): string {
  return location.includes("://") ? location.replace(/\/\/.*@/s, "//").replace(/\?.*/s, "") : location;
}

async function backendFor(location: string): Promise<Backend> {
  if (isPostgresUrl(location)) return (await import("./postgres.js")).postgresBackend(location);
  if (location === "" || location.includes("://")) throw new Error("expected a file, or a postgres:// URL");
  return (await import("./sqlite.js")).sqliteBackend(location);
}

/** The position of the last committed write. */
export async function streamPosition(db: Db): Promise<number> {
  return (await db.selectFrom("stream").select("position").executeTakeFirstOrThrow()).position;
}

const moveStream = compiled((db, row: { position: number }) => db.updateTable("stream").set(row));

/** A database with the current schema. */
export class Store {
  readonly watches = new Watches();
  /** Each may add to a write that has moved the stream on from `start`, once the write's own work is done. */
  readonly finishers: ((transaction: Transaction, start: number) => Promise<void>)[] = [];
  private readonly turns = new Turns();
  private closing: Promise<void> | undefined;

  private constructor(private readonly backend: Backend) {}

  /** Opens an SQLite file or a PostgreSQL URL, and migrates it. Throws a `StoreError`. */
  static async open(location: string = DEFAULT_DATABASE): Promise<Store> {
    let backend: Backend | undefined;
    try {
      backend = await backendFor(location);
      const store = new Store(backend);
      await migrate(backend, (topics) => store.watches.wake(topics));
      return store;
    } catch (cause) {
      await backend?.close();
      const problem = cause instanceof AggregateError ? String(cause.errors[0]) : cause;
      throw new StoreError(
        cause instanceof StoreError ? cause.code : "unreachable",
        `cannot use the database ${describeLocation(location)}: ${problem instanceof Error ? problem.message : String(problem)}`,
        { cause },
      );
    }
  }

  /** For single reads. */
  get db(): Db {
    this.checkOpen();
    return this.backend.db;
  }

  /** Runs reads that all see one moment. Do not nest it, and do not wait in it for anything but its queries. */
  async read<A>(work: (db: Db) => Promise<A>): Promise<A> {
    this.checkOpen();
    return this.backend.read(work);
  }

  /** Runs a durable transaction under the one write lock. Do not nest it, and keep it short. */
  async write<A>(work: (transaction: Transaction) => Promise<A>): Promise<A> {
    this.checkOpen();
    return this.turns.take("write", async () => {
      const topics = new Set<string>();
      const result = await this.backend.write((db) => this.locked(db, topics, work));
      this.watches.wake(topics);
      return result;
    });
  }

  private async locked<A>(
    db: Db,
    topics: Set<string>,
    work: (transaction: Transaction) => Promise<A>,
  ): Promise<A> {
    const start = await takeWriteLock(this.backend, db);
    let position = start;
    const transaction: Transaction = { db, nextPosition: () => ++position, wake: (name) => topics.add(name) };
    const result = await work(transaction);
    if (position !== start) {
      for (const finish of this.finishers) await finish(transaction, start);
      await moveStream(db, { position });
    }
    if (topics.size > 0) await this.backend.announce(db, topics);
    return result;
  }

  private checkOpen(): void {
    if (this.closing) throw new StoreError("closed", "the database has been closed");
  }

  /** Ends every wait, lets the writes that have begun finish, and disconnects. */
  close(): Promise<void> {
    this.watches.end();
    return (this.closing ??= this.turns.idle().then(() => this.backend.close()));
  }
}
