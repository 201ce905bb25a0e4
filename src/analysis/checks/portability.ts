import { ROLE_BOUNDS } from "../../policy/components/roles.js";
import { unbannedCount } from "../../policy/evaluate/count-limits.js";
import type { IndexedRole } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import { textOf } from "../../tls/bytes.js";
import { plural } from "../../tls/errors.js";
import type { Report } from "../report.js";
import { listOf } from "../words.js";

const LONGEST_PORTABLE_NAME = 1024;
const OUTSIDE_LIMIT = "another hub may refuse every update until the count is within it";

function checkDefinition(
  { roleTable }: Room,
  { index: role, definition }: IndexedRole,
  report: Report,
): void {
  const { role_name: name, authorized_role_changes: changes = [] } = definition;
  const label = roleTable.label(role);
  const faults = [
    ...(textOf(name) === undefined ? ["is not UTF-8"] : []),
    ...(name.length > LONGEST_PORTABLE_NAME ? [`is ${name.length} bytes long`] : []),
  ];
  if (faults.length > 0) {
    const message = `the name of role ${role} ${listOf(faults)}, which another hub may refuse`;
    report.add("role_name", {
      role,
      message,
      fix: `name it in at most ${LONGEST_PORTABLE_NAME} bytes of UTF-8`,
    });
  }
  const missing = new Set<number>();
  const note = (index: number): unknown =>
    roleTable.get(index) ?? (index === roleTable.profile.outsiderRole || missing.add(index));
  for (const change of changes) {
    note(change.from_role_index);
    change.target_role_indexes.forEach(note);
  }
  if (missing.size === 0) return;
  const message = `the moves of ${label} name ${plural(missing.size, "undefined role")} (${listOf([...missing])}), which another hub may refuse`;
  report.add("undefined_role", { role, message, fix: "define the role, or delete the moves" });
}

function checkCounts(
  { roleTable, roster }: Room,
  { index: role, definition }: IndexedRole,
  report: Report,
): void {
  for (const { count: kind, minimum, maximum } of ROLE_BOUNDS) {
    const count = roster.headcount(role)[kind];
    const limit =
      count < definition[minimum] ? minimum : count > (definition[maximum] ?? Infinity) && maximum;
    if (!limit) continue;
    const holders = plural(count, kind === "active" ? "active participant" : "participant");
    const message = `${roleTable.label(role)} has ${holders}, but its ${limit} is ${definition[limit]}; ${OUTSIDE_LIMIT}`;
    report.add("outside_limit", { role, message, fix: "change the limit, or who holds the role" });
  }
}

function checkBasePolicy(room: Room, report: Report): void {
  const policy = room.component("base_room_policy");
  if (policy === undefined) {
    const message =
      "the room has no base_room_policy; here that means no limits, but another hub may take the room to be open to all";
    if (room.registry.idOf("base_room_policy") !== undefined)
      report.add("no_base_policy", { message, fix: "add one" });
    return;
  }
  const { clients } = room.roster;
  const limits = [
    [unbannedCount(room), "user", "", "max_users", policy.max_users],
    [clients.size, "client", "", "max_clients", policy.max_clients],
    [
      clients.multiDeviceUsers,
      "user",
      " with several clients",
      "multi_device",
      policy.multi_device ? null : 0,
    ],
  ] as const;
  for (const [count, noun, detail, limit, bound] of limits) {
    if (count <= (bound ?? Infinity)) continue;
    const message = `the room has ${plural(count, noun)}${detail}, but ${limit} allows ${bound}; ${OUTSIDE_LIMIT}`;
    report.add("outside_limit", { message, fix: "remove some, or change the base_room_policy" });
  }
}

/** What is valid here, but other hubs judge differently. */
export function checkPortability(room: Room, report: Report): void {
  const { roleTable } = room;
  const { bannedRole: role } = roleTable.profile;
  if (role !== undefined && !roleTable.isBanned(role)) {
    const problem = roleTable.get(role) ? 'is not named "banned"' : "is not defined";
    const message = `${roleTable.label(role)} ${problem}, so here nobody can be banned, while another hub may take its holders to be`;
    report.add("banned_role_name", { role, message, fix: `keep index ${role} for a role named "banned"` });
  }
  for (const each of roleTable.all()) {
    checkDefinition(room, each, report);
    checkCounts(room, each, report);
  }
  checkBasePolicy(room, report);
}
