import { existsSync, readdirSync, realpathSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";

/** Debian and Ubuntu keep the server's programs off the PATH, in a folder for each version. */
const DEBIAN = "/usr/lib/postgresql";

function folders() {
  if (process.env.POSTGRES_BIN) return [process.env.POSTGRES_BIN];
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).toSorted((a, b) => b - a) : [];
  return [...(process.env.PATH ?? "").split(delimiter), ...versions.map((name) => join(DEBIAN, name, "bin"))];
}

/** The path of one of PostgreSQL's programs. It is the one beside the server itself, so that their versions match. */
export function postgresProgram(name) {
  const server = folders()
    .map((folder) => join(folder, process.platform === "win32" ? "postgres.exe" : "postgres"))
    .find(existsSync);
  if (server) return join(dirname(realpathSync(server)), name);
  const where = process.env.POSTGRES_BIN ? `POSTGRES_BIN (${process.env.POSTGRES_BIN})` : "the PATH";
  throw new Error(
    `there is no postgres in ${where}. Install the server (apt-get install postgresql), or set POSTGRES_BIN to its bin folder`,
  );
}
