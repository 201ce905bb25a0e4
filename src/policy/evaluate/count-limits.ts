import { plural } from "../../tls/errors.js";
import { UserTable } from "../collections/user-table.js";
import { ROLE_BOUNDS } from "../components/roles.js";
import type { Room } from "../room/room.js";
import type { Change } from "../update.js";
import { quoteBytes, type User } from "../user.js";
import type { Findings } from "./findings.js";

// A count breaks a limit only if it ends outside it and moved the wrong way, so that a room that is
// already outside one is not frozen.

export function checkRoleLimits(
  start: Room,
  end: Room,
  changes: readonly Change[],
  findings: Findings,
): void {
  const touched = new Set<number | undefined>();
  for (const change of changes) {
    if ("from" in change) touched.add(change.from).add(change.to);
    else if ("role" in change) touched.add(change.role);
    // If the client's user began in another role, its move has named that one.
    else if ("leaf" in change) touched.add(end.roleOf(change.user));
  }
  for (const index of touched) {
    const role = end.roleTable.get(index);
    if (role === undefined) continue;
    const before = start.roster.headcount(role.index);
    const after = end.roster.headcount(role.index);
    for (const bounds of ROLE_BOUNDS) {
      const count = after[bounds.count];
      const growth = count - before[bounds.count];
      const name = growth > 0 ? bounds.maximum : bounds.minimum;
      const bound = role.definition[name];
      if (growth === 0 || bound === null || (growth > 0 ? count <= bound : count >= bound)) continue;
      const holders = plural(count, bounds.count === "active" ? "active participant" : "participant");
      const advice =
        growth > 0
          ? "make room in the same commit, or raise the limit"
          : "put someone in their place in the same commit, or lower the limit";
      const text = `${end.roleTable.label(role.index)} would have ${holders}, but its ${name} is ${bound}; ${advice}`;
      findings.add("role_limit", undefined, text, { role: role.index, limit: { name, bound, count } });
    }
  }
}

export function unbannedCount({ roleTable, roster }: Room): number {
  return roleTable.banned.reduce(
    (count, { index }) => count - roster.headcount(index).participants,
    roster.participants.size,
  );
}

export function checkRoomLimits(
  start: Room,
  end: Room,
  changes: readonly Change[],
  findings: Findings,
): void {
  const policy = end.component("base_room_policy");
  if (policy === undefined) return;
  // A new policy must fit the room as it ends, whichever way the counts moved.
  const isNew = policy !== start.component("base_room_policy");
  const check = (
    name: string,
    bound: number | null,
    noun: string,
    countIn: (room: Room) => number,
    user?: User,
  ): void => {
    if (bound === null) return;
    const count = countIn(end);
    if (count <= bound || !(isNew || count > countIn(start))) return;
    const holder = user === undefined ? "the room" : quoteBytes(user);
    const rule = name === "multi_device" ? "multi_device is off" : `its ${name} is ${bound}`;
    const text = `${holder} would have ${plural(count, noun)}, but ${rule}; remove some, or change the base_room_policy`;
    findings.add("room_limit", undefined, text, {
      ...(user !== undefined && { user }),
      limit: { name, bound, count },
    });
  };
  check("max_users", policy.max_users, "unbanned user", unbannedCount);
  check("max_clients", policy.max_clients, "client", (room) => room.roster.clients.size);
  if (policy.multi_device || end.roster.clients.multiDeviceUsers === 0) return;
  // By leaf, since the order of the index by user depends on the room's history.
  const seen = new UserTable<true>();
  for (const { user } of isNew ? end.clients() : changes.filter((change) => "leaf" in change)) {
    if (!seen.get(user))
      check("multi_device", 1, "client", (room) => room.roster.clients.countOf(user), user);
    seen.set(user, true);
  }
}
