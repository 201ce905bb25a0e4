// The mixed updates of hub-scaling, in a room of 1,000 ÷ a transaction that inserts one row with a prepared statement,
// straight through libsql. Both go to the same file, in WAL mode with `synchronous = full`. The slower the disk's
// sync, the lower the ratio.
import { compare } from "../compare.js";
import { bareInserts, durableUpdates, withHubs } from "../hub.js";

export const target = { atMost: 5 };

export const measure = () =>
  withHubs(async (open) => {
    const { hub, database } = await open();
    const { mixed: updates } = await durableUpdates(hub, 1000);
    const bare = bareInserts(database);
    return compare(updates, bare.side, { time: 400 }).finally(bare.close);
  });
