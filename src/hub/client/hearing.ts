// Logs when a participant loses or gains `canReceiveMessage`, so that a read needs no policy, past or present.
import { matrixIdOf } from "../../bridge/user-ids.js";
import type { User } from "../../policy/user.js";
import { inBatches } from "../../store/batches.js";
import { mayUse, promisedInVain, promisedOtherwise } from "../mls/pending.js";
import type { RoomDraft } from "../room/draft.js";
import { type Standing, takesPart } from "../room/standing.js";
import type { Step } from "../room/step.js";
import { usersAffected } from "./withheld.js";

const isDeaf = (standing: Standing | undefined, user: User): boolean =>
  !!standing &&
  takesPart(standing.policy, user) &&
  !mayUse({ ...standing, isDestroyed: false }, user, "canReceiveMessage");

/** Everyone whose hearing the step can have changed. */
function* candidates(draft: RoomDraft): Generator<User> {
  const [before, after] = [draft.stored?.standing, draft.standing];
  yield* before?.barred.list() ?? [];
  yield* after.barred.list();
  yield* promisedOtherwise(before?.group?.view, after.group?.view);
  yield* usersAffected(draft, "canReceiveMessage");
}

export function recordHearing(step: Step): void {
  for (const draft of step.rooms()) {
    const { uri, standing, stored } = draft;
    if (standing === stored?.standing) continue;
    const changed = new Map<string, boolean>();
    for (const user of candidates(draft)) {
      const isDeafNow = isDeaf(standing, user);
      if (isDeafNow !== isDeaf(stored?.standing, user))
        changed.set(matrixIdOf(user, step.context.serverName), isDeafNow);
    }
    // The stored room no longer shows what was logged for these.
    for (const user of promisedInVain(stored?.standing.group?.view, standing.group?.view))
      changed.set(matrixIdOf(user, step.context.serverName), isDeaf(standing, user));
    if (changed.size === 0) continue;
    step.write(async (transaction, positions) => {
      // Deafness starts before the step's events and ends after them, so no join or leave opens a moment of hearing.
      const end = transaction.nextPosition();
      const [start = end] = positions.values();
      const rows = Array.from(changed, ([user_id, isDeafNow]) => {
        return { uri, user_id, position: isDeafNow ? start : end, is_deaf: Number(isDeafNow) };
      });
      await inBatches(rows, (batch) => transaction.db.insertInto("hearing").values(batch).execute());
    });
  }
}
