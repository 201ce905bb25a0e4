// The mixed updates of hub-scaling, in a room of 1,000 ÷ a transaction that inserts one row with a prepared statement,
// straight through libsql. Both go to the same file, in WAL mode with `synchronous = full`. The slower the disk's
// sync, the lower the ratio.
import Database from "libsql";
import { compare } from "../compare.js";
import { durableUpdates, withHubs } from "../hub.js";

export const target = { atMost: 5 };

export const measure = () =>
  withHubs(async (open) => {
    const { hub, database } = await open();
    const { mixed: updates } = await durableUpdates(hub, 1000);
    const bare = new Database(database);
    bare.exec("pragma synchronous = full; pragma fullfsync = on");
    bare.exec("create table bare (id integer primary key, value text)");
    const insert = bare.prepare("insert into bare (value) values (?)");
    function run() {
      bare.exec("begin immediate");
      insert.run(["mimi://b.example/u/bob"]);
      bare.exec("commit");
    }
    return compare(updates, { label: "one-row transaction", run }, { time: 400 }).finally(() => bare.close());
  });
