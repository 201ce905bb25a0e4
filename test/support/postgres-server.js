// Starts one real PostgreSQL for the whole test run, on loopback, from the machine's own installation.
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { postgresProgram } from "./postgres-programs.js";

/** The server refuses to run as root. */
const NOBODY = 65534;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function start(folder, run) {
  const password = randomBytes(16).toString("hex");
  fs.writeFileSync(join(folder, "password"), password);
  fs.chmodSync(join(folder, "password"), 0o644);
  const settings = [
    "--username=hub",
    "--pwfile=password",
    "--auth=password",
    "--encoding=UTF8",
    "--no-locale",
  ];
  await run("initdb", "--no-sync", ...settings);
  const port = await freePort();
  // The tests kill the hub, never the server or the machine, so syncing would only slow them.
  const lines = [
    "listen_addresses = '127.0.0.1'",
    `port = ${port}`,
    "unix_socket_directories = ''",
    "fsync = off",
  ];
  fs.appendFileSync(join(folder, "data/postgresql.conf"), [...lines, "max_connections = 300", ""].join("\n"));
  await run("pg_ctl", "start", "--wait", "--log=log");
  return `postgres://hub:${password}@127.0.0.1:${port}/postgres`;
}

export default async function setUp(project) {
  const folder = fs.mkdtempSync(join(tmpdir(), "mimi-policy-postgres-"));
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (user.uid) fs.chownSync(folder, user.uid, user.gid);
  const run = (program, ...args) =>
    promisify(execFile)(postgresProgram(program), ["--pgdata=data", ...args], {
      cwd: folder,
      ...user,
    });
  // A server that does not start fails the tests that need it, and no others.
  const outcome = await start(folder, run).then(
    (url) => ({ url }),
    (error) => ({ error: error.message }),
  );
  project.provide("postgres", outcome);
  return async () => {
    if (outcome.url) await run("pg_ctl", "stop", "--mode=immediate");
    fs.rmSync(folder, { recursive: true, force: true });
  };
}
