// Building and compiling a query costs more than SQLite takes to run it, so those of every write are compiled once.
import type { Compilable, CompiledQuery, QueryResult } from "kysely";
import { inBatches } from "./batches.js";
import type { Db } from "./schema.js";

/** Longer lists are rare, and share the cost of compiling among their rows. */
const MAX_KEPT_ROWS = 8;

/** Stands for one field of one row while a query is compiled. */
class Slot<Row> {
  constructor(
    readonly row: number,
    readonly field: keyof Row,
  ) {}
}

function slotsFor<Row extends object>(row: Row, at: number): Row {
  // The builder only passes values on, so it takes a slot for one of any type.
  const fields = Object.keys(row) as (keyof Row)[];
  return Object.fromEntries(fields.map((field) => [field, new Slot<Row>(at, field)])) as Row;
}

function compiledForRows<Row extends object, Result>(
  build: (db: Db, rows: readonly Row[]) => Compilable<Result>,
): (db: Db, rows: readonly Row[]) => Promise<QueryResult<Result>> {
  const kept = new WeakMap<Db, CompiledQuery<Result>[]>();
  return (db, rows) => {
    if (rows.length > MAX_KEPT_ROWS) return db.executeQuery(build(db, rows).compile());
    let byCount = kept.get(db);
    if (!byCount) kept.set(db, (byCount = []));
    const query = (byCount[rows.length] ??= build(db, rows.map(slotsFor)).compile());
    const isSlot = (value: unknown): value is Slot<Row> => value instanceof Slot;
    const parameters = query.parameters.map((one) => (isSlot(one) ? rows[one.row]?.[one.field] : one));
    return db.executeQuery({ ...query, parameters });
  };
}

/** `build` may hand the row's fields to the builder, but not look at them. Every row must have the same fields. */
export function compiled<Row extends object, Result>(
  build: (db: Db, row: Row) => Compilable<Result>,
): (db: Db, row: Row) => Promise<QueryResult<Result>> {
  // There is always the one row.
  const run = compiledForRows((db, rows: readonly Row[]) => build(db, rows[0] as Row));
  return (db, row) => run(db, [row]);
}

/** As `compiled`, for a statement that takes any number of rows. */
export function compiledBatch<Row extends object>(
  build: (db: Db, rows: readonly Row[]) => Compilable,
): (db: Db, rows: readonly Row[]) => Promise<void> {
  const run = compiledForRows(build);
  return (db, rows) => inBatches(rows, (batch) => run(db, batch));
}
