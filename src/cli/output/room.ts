import { formatComponentId } from "../../components/dictionary.js";
import type { Claim } from "../../components/preauth.js";
import type { Role } from "../../components/roles.js";
import { unknownComponents } from "../../policy/json/room.js";
import type { Room } from "../../policy/room/room.js";
import { isObject, type Json } from "../../tls/json.js";
import { labelled, section, shown, table, wrapped } from "./table.js";
import type { Line } from "./terminal.js";

const SHOWN_APART = ["room_metadata", "roles_list", "preauth_list"];

export function roleName(room: Room, index: number): string {
  const role = room.roleTable.get(index);
  return role && role.definition.role_name.length > 0 ? shown(role.definition.role_name) : `role ${index}`;
}

function metadataRows(room: Room): string[][] {
  const metadata = room.component("room_metadata");
  const descriptions = metadata?.room_descriptions ?? [];
  const rows = [
    ["uri", shown(metadata?.room_uri ?? "")],
    ["profile", room.profile],
    ["name", metadata?.room_name ?? ""],
    ...descriptions.map(({ description_content }) => ["description", shown(description_content)]),
    ["avatar", shown(metadata?.room_avatar ?? "")],
    ["subject", metadata?.room_subject ?? ""],
    ["mood", metadata?.room_mood ?? ""],
  ];
  return rows.filter(([, value]) => value !== "");
}

function counted(count: number, minimum: number, maximum: number | null): string {
  const bounds = [
    ...(minimum > 0 ? [`min ${minimum}`] : []),
    ...(maximum === null ? [] : [`max ${maximum}`]),
  ];
  return bounds.length > 0 ? `${count} (${bounds.join(", ")})` : String(count);
}

function roleRow(room: Room, role: Role): string[] {
  const { participants, active } = room.roster.headcount(role.role_index);
  return [
    String(role.role_index),
    shown(role.role_name),
    counted(participants, role.minimum_participants_constraint, role.maximum_participants_constraint),
    counted(active, role.minimum_active_participants_constraint, role.maximum_active_participants_constraint),
    shown(role.role_description),
  ];
}

function moveRows(room: Room, role: Role): string[][] {
  const name = (index: number): string => (index === 0 ? "outside" : roleName(room, index));
  const moves = (role.authorized_role_changes ?? []).map(
    ({ from_role_index: from, target_role_indexes: targets }) =>
      `${name(from)} -> ${targets.map(name).join(", ")}`,
  );
  return labelled(roleName(room, role.role_index), moves);
}

function claimText({ claim_id: { credential_type, id }, claim_value }: Claim): string {
  return `${credential_type}:${shown(id)}=${shown(claim_value)}`;
}

function fieldRows(value: Json): string[][] {
  const text = (field: unknown): string => (typeof field === "string" ? field : JSON.stringify(field));
  return isObject(value) ? Object.entries(value).map(([key, field]) => [key, text(field)]) : [[text(value)]];
}

function* optionalSection(title: string, header: string[], rows: readonly string[][]): Generator<Line> {
  if (rows.length > 0) yield* section(title, table(header, rows));
}

export function* roomLines(room: Room): Generator<Line> {
  const { roles, registry } = room;
  yield* [...section("Room", table([], metadataRows(room)))].slice(1);
  yield* section(
    "Roles",
    table(
      ["index", "name", "participants", "active", "description"],
      roles.map((role) => roleRow(room, role)),
    ),
  );
  const capabilities = roles.flatMap((role) =>
    labelled(
      roleName(room, role.role_index),
      role.role_capabilities.length > 0 ? wrapped(role.role_capabilities.map(String)) : ["none"],
    ),
  );
  yield* optionalSection("Capabilities", [], capabilities);
  yield* optionalSection(
    "Moves between roles",
    ["by", "from -> to"],
    roles.flatMap((role) => moveRows(room, role)),
  );
  const preauthorizations = (room.component("preauth_list")?.preauthorized_entries ?? []).map(
    ({ claimset, target_role }) => [
      roleName(room, target_role.role_index),
      claimset.map(claimText).join(" and ") || "everyone",
    ],
  );
  yield* optionalSection("Preauthorizations", ["role", "claims"], preauthorizations);
  for (const { value, layout } of room.store.map(({ value }, id) => ({
    value,
    layout: registry.layout(id),
  }))) {
    if (layout && !SHOWN_APART.includes(layout.name))
      yield* section(layout.name, table([], fieldRows(layout.data.toJson(value))));
  }
  const unknown = unknownComponents(room).map((id) => [
    formatComponentId(id),
    `${room.store.get(id)?.bytes.length} bytes`,
  ]);
  yield* optionalSection("Unknown components", [], unknown);
  const participants = Array.from(room.participants(), ({ user, role }, index) => {
    return [String(index), shown(user), roleName(room, role), room.leavesOf(user).join(", ")];
  });
  yield* section(
    `Participants (${participants.length})`,
    table(["index", "user", "role", "leaves"], participants),
  );
  const strays = room.clients().filter(({ user }) => room.roleOf(user) === undefined);
  yield* optionalSection(
    "Clients of unlisted users",
    ["leaf", "user"],
    strays.map(({ leaf, user }) => [String(leaf), shown(user)]),
  );
}
