import { setImmediate } from "node:timers/promises";
import type { Gradual } from "../bridge/gradual.js";

/** Does the work, and lets other requests run in its pauses. */
export async function paced<A>(work: Gradual<A>): Promise<A> {
  for (; ; await setImmediate()) {
    const next = work.next();
    if (next.done) return next.value;
  }
}
