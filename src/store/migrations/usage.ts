// Running totals for the quotas. Triggers keep them, so no way of writing a row can miss them, and no check adds rows up.
import type { Migration, Types } from "./migration.js";

/** For each table, the columns for a row's `owner`, `user_id` and `device_id`, and the one whose size counts. */
const COUNTED = {
  filters: { key: ["user_id"], text: "filter" },
  account_data: { key: ["user_id"], text: "content" },
  devices: { key: ["user_id"], text: "device_id" },
  aliases: { key: ["creator"], text: "alias" },
  to_device: { key: ["source", "user_id", "device_id"], text: "event" },
} as const;

export interface UsageTables {
  /** `kind` is the table. Only `to_device` has a `user_id` and a `device_id`: those that its messages wait for. */
  usage: {
    kind: keyof typeof COUNTED;
    owner: string;
    user_id: string;
    device_id: string;
    entries: number;
    bytes: number;
  };
}

const KEY = "kind, owner, user_id, device_id";

function counting(
  table: string,
  { key, text }: { key: readonly string[]; text: string },
  { trigger }: Types,
): string[] {
  const keyOf = (row: string): string =>
    [`'${table}'`, ...key.map((column) => `${row}.${column}`), "''", "''"].slice(0, 4).join(", ");
  const add = `insert into usage values (${keyOf("new")}, 1, octet_length(new.${text})) on conflict (${KEY})
    do update set entries = usage.entries + 1, bytes = usage.bytes + excluded.bytes;`;
  const subtract = `update usage set entries = entries - 1, bytes = bytes - octet_length(old.${text})
      where (${KEY}) = (${keyOf("old")});
    delete from usage where (${KEY}) = (${keyOf("old")}) and entries = 0;`;
  return [
    `insert into usage select ${keyOf(table)}, count(*), sum(octet_length(${text})) from ${table} group by 2, 3, 4`,
    ...trigger(`${table}_added`, `insert on ${table}`, add),
    // Only these columns: in PostgreSQL, n writes to one total in a transaction cost n squared.
    ...trigger(`${table}_changed`, `update of ${[...key, text].join(", ")} on ${table}`, subtract + add),
    ...trigger(`${table}_removed`, `delete on ${table}`, subtract),
  ];
}

export const usage: Migration = (types) => {
  const { text, integer, clustered } = types;
  return [
    `alter table to_device add column source ${text} not null default ''`,
    `create table usage (
      kind ${text} not null, owner ${text} not null, user_id ${text} not null, device_id ${text} not null,
      entries ${integer} not null, bytes ${integer} not null, primary key (${KEY})) ${clustered}`,
    ...Object.entries(COUNTED).flatMap(([table, counted]) => counting(table, counted, types)),
  ];
};
