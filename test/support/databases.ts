// Empty databases of both kinds, which last as long as the test file.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import pg from "pg";
import { inject } from "vitest";
import { scratch } from "./cli.js";

const { folder } = scratch();
const freshName = () => `test_${randomBytes(6).toString("hex")}`;

function serverUrl() {
  const { url, error } = inject("postgres");
  if (!url) throw new Error(`PostgreSQL did not start: ${error}`);
  return url;
}

/** Runs a statement on a connection of its own. */
export async function onPostgres(statement, parameters = [], url = serverUrl()) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(statement, parameters).finally(() => client.end())).rows;
}

export const newSqlite = async () => join(folder, `${freshName()}.db`);

/** A schema, which is made faster than a database. Its connections carry its name. */
export async function newPostgres() {
  const name = freshName();
  await onPostgres(`create schema ${name}`);
  return `${serverUrl()}?application_name=${name}&options=-c%20search_path%3D${name}`;
}

/** Ends the connections to a database from `newPostgres`, as a failover would. */
export function dropConnections(url) {
  const name = new URL(url).searchParams.get("application_name");
  return onPostgres(
    "select pg_terminate_backend(pid, 10000) from pg_stat_activity where application_name = $1",
    [name],
  );
}

/** For `describe.each`. */
export const STORES = [
  ["SQLite", newSqlite],
  ["PostgreSQL", newPostgres],
] as const;
