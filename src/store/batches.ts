import { setImmediate } from "node:timers/promises";

const ROWS_PER_STATEMENT = 200;

/** Runs a statement for each slice of a list, since one statement takes only so many parameters. */
export async function inBatches<Item>(
  items: readonly Item[],
  run: (batch: readonly Item[]) => Promise<unknown>,
): Promise<void> {
  for (let at = 0; at < items.length; at += ROWS_PER_STATEMENT) {
    // SQLite answers at once, so nothing else would run until the last slice.
    if (at > 0) await setImmediate();
    await run(items.slice(at, at + ROWS_PER_STATEMENT));
  }
}
