import Database from "libsql";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openHub } from "../../dist/hub/index.js";
import { propose } from "../../dist/index.js";
import { otherRole, OWNER, roomOf, userNamed } from "./rooms.js";

/** Runs `measure` with a function that opens a hub on a new SQLite file, and clears up after it. */
export async function withHubs(measure) {
  const folder = mkdtempSync(join(tmpdir(), "mimi-policy-bench-"));
  const hubs = [];
  try {
    return await measure(async () => {
      const database = join(folder, `${hubs.length}.db`);
      hubs.push(await openHub({ serverName: "a.example", database }));
      return { hub: hubs.at(-1), database };
    });
  } finally {
    for (const hub of hubs) await hub.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Two sides for a comparison, of durable one-user updates all over a room's list: `mixed` also changes roles. */
export async function durableUpdates(hub, size) {
  const { uri } = await hub.createRoom(roomOf(size));
  const users = Array.from({ length: size - 1 }, (_, at) => userNamed(at));
  let count = 0;
  async function apply(change) {
    const verdict = await hub.apply(uri, (room) => change(propose(room, OWNER), room).build());
    if (!verdict.allowed) throw new Error(verdict.violations[0].message);
  }
  async function run(changesRole) {
    const [newcomer, at] = [userNamed(size + count), (count++ * 7919 + 13) % users.length];
    const [changed, leaving] = [users[(at * 31 + 7) % users.length], users[at]];
    users[at] = newcomer;
    await apply((update) => update.add(newcomer, "ordinary_user"));
    if (changesRole) await apply((update, room) => update.setRole(changed, otherRole(room, changed)));
    await apply((update) => update.remove(leaving));
  }
  return {
    mixed: { label: `add, change or remove at ${size}`, operations: 3, run: () => run(true) },
    plain: { label: `add or remove at ${size}`, operations: 2, run: () => run(false) },
  };
}

/** Transactions of one row in a hub's file, as durable as the hub's. */
export function bareInserts(database) {
  const bare = new Database(database);
  bare.exec("pragma synchronous = full; pragma fullfsync = on");
  bare.exec("create table bare (id integer primary key, value text)");
  const statement = bare.prepare("insert into bare (value) values (?)");
  function insert(value) {
    bare.exec("begin immediate");
    statement.run([value]);
    bare.exec("commit");
  }
  const side = { label: "one-row transaction", run: () => insert("mimi://b.example/u/bob") };
  return { insert, side, close: () => bare.close() };
}
