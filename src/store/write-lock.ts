import type { Backend } from "./backend.js";
import { compiled } from "./compiled.js";
import type { Db } from "./schema.js";

// The row's lock lasts until the commit. A sequence would let a later position become visible first.
const lockStream = {
  sqlite: compiled((db) => db.selectFrom("stream").select("position")),
  postgres: compiled((db) => db.selectFrom("stream").select("position").forUpdate()),
};

/** Waits for every other process's write, and gives the stream's position. */
export async function takeWriteLock({ name }: Backend, db: Db): Promise<number> {
  const [row] = (await lockStream[name](db, {})).rows;
  if (!row) throw new Error("the table `stream` has lost its row");
  return row.position;
}
