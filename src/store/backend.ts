import { type CompiledQuery, type DatabaseConnection, type Dialect, DummyDriver, Kysely } from "kysely";
import type { Db } from "./schema.js";

/** What differs between SQLite and PostgreSQL. */
export interface Backend {
  readonly name: "sqlite" | "postgres";
  /** For single reads. */
  readonly db: Db;
  /** Runs reads that see one moment. */
  read<A>(work: (db: Db) => Promise<A>): Promise<A>;
  /** Runs a transaction. The caller runs one at a time. */
  write<A>(work: (db: Db) => Promise<A>): Promise<A>;
  /** Within a transaction: tells other processes of these topics when it commits. */
  announce(db: Db, topics: ReadonlySet<string>): Promise<void>;
  /** Called once the schema is known to be ours. `heard` gets other processes' topics, or none if they are unknown. */
  start(heard: (topics?: readonly string[]) => void): Promise<void>;
  close(): Promise<void>;
}

export type Row = Record<string, unknown>;
export interface Result {
  readonly rows: Row[];
  readonly changes: number;
}
type Execute = (sql: string, parameters: unknown[]) => Result | Promise<Result>;

// Text from outside may hold NUL, which PostgreSQL refuses and SQLite cuts at. This escape keeps the order.
const [NUL, ESCAPE] = ["\x00", "\x01"];
const [ESCAPED_NUL, ESCAPED_ESCAPE] = ["\x01\x02", "\x01\x03"];

function toDatabase(value: unknown): unknown {
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.length);
  if (typeof value === "boolean") return Number(value);
  if (typeof value !== "string" || !(value.includes(NUL) || value.includes(ESCAPE))) return value;
  return value.replaceAll(ESCAPE, ESCAPED_ESCAPE).replaceAll(NUL, ESCAPED_NUL);
}

function fromDatabase(row: Row): void {
  for (const column in row) {
    const value = row[column];
    if (value instanceof ArrayBuffer) row[column] = Buffer.from(value);
    else if (typeof value === "string" && value.includes(ESCAPE))
      row[column] = value.replaceAll(ESCAPED_NUL, NUL).replaceAll(ESCAPED_ESCAPE, ESCAPE);
  }
}

/** Hands every query to one function. Transactions are the backend's business. */
class DirectDriver extends DummyDriver {
  constructor(private readonly connection: DatabaseConnection) {
    super();
  }

  override acquireConnection(): Promise<DatabaseConnection> {
    return Promise.resolve(this.connection);
  }

  override beginTransaction(): Promise<void> {
    throw new Error("a transaction is started by Store.read or Store.write");
  }
}

/** A query builder that speaks `dialect` and runs its queries with `execute`. Both stores give the same values. */
export function queryBuilder(dialect: Omit<Dialect, "createDriver">, execute: Execute): Db {
  const connection: DatabaseConnection = {
    async executeQuery<R>({ sql, parameters }: CompiledQuery) {
      const { rows, changes } = await execute(sql, parameters.map(toDatabase));
      rows.forEach(fromDatabase);
      // The query's own type says what its rows hold.
      return { rows: rows as R[], numAffectedRows: BigInt(changes) };
    },
    streamQuery() {
      throw new Error("rows are read in pages, not streamed");
    },
  };
  return new Kysely({ dialect: { ...dialect, createDriver: () => new DirectDriver(connection) } });
}
