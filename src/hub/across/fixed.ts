// One fixed-membership room exists for each set of participants.
import type { Room } from "../../policy/room/room.js";
import { roomsWhere } from "../../store/rooms.js";
import { bytesOf } from "../../tls/bytes.js";
import { denial } from "../errors.js";
import type { Step } from "../room/step.js";
import { digestOfAll } from "../secrets.js";

export const isFixed = (policy: Room): boolean =>
  policy.component("base_room_policy")?.fixed_membership ?? false;

/** The hash of the room's set of participants, or `undefined` if another fixed-membership room has that set. */
export async function freeSetOf(step: Step, uri: string, policy: Room): Promise<string | undefined> {
  const users = Array.from(policy.participants(), ({ user }) => bytesOf(user));
  const set = digestOfAll(users.sort((a, b) => Buffer.compare(a, b)));
  const drafted = step.rooms().flatMap(({ row }) => (row.fixed_set === set ? row.uri : []));
  const holders = [...drafted, ...(await roomsWhere(step.db, "fixed_set", set))];
  return holders.every((holder) => holder === uri) ? set : undefined;
}

export async function claimSet(step: Step, uri: string, policy: Room): Promise<string> {
  const set = await freeSetOf(step, uri, policy);
  if (set !== undefined) return set;
  const message = "a fixed-membership room with these participants exists already; use that one";
  throw denial({ reason: "fixed_membership", message, component: "base_room_policy" });
}
