import type { Change } from "../policy/update.js";
import type { HubContext } from "./context.js";
import { denial } from "./errors.js";

export const additionsIn = (changes: readonly Change[]): number =>
  changes.reduce((count, { type }) => count + Number(type === "participant_added"), 0);

/** Each new participant costs signed events, which are all held in memory until they are stored. */
export function checkGrowth({ limits: { addedParticipants } }: HubContext, added: number): void {
  if (added <= addedParticipants) return;
  const message = `${added} new participants at once are more than the hub's limit addedParticipants, ${addedParticipants}; add them in several updates`;
  throw denial({ reason: "limit_exceeded", message });
}
