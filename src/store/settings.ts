import type { Db } from "./schema.js";
import type { Store } from "./store.js";

export async function readSetting(db: Db, name: string): Promise<string | undefined> {
  return (await db.selectFrom("settings").select("value").where("name", "=", name).executeTakeFirst())?.value;
}

/** A value that is made once, by whichever process is first, and never changes. */
export async function settle(store: Store, name: string, make: () => string): Promise<string> {
  return (
    (await readSetting(store.db, name)) ??
    store.write(async ({ db }) => {
      const found = await readSetting(db, name);
      if (found !== undefined) return found;
      const value = make();
      await db.insertInto("settings").values({ name, value }).execute();
      return value;
    })
  );
}
