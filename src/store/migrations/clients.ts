import type { Migration } from "./migration.js";

/** The tables of the Matrix client API. A `position` is in the one stream. JSON is kept as text. */
export interface ClientTables {
  aliases: { alias: string; room_id: string; creator: string };
  /** The rooms whose policy makes them discoverable. */
  published_rooms: { uri: string };
  /** From each row's position on, whether the policy withholds the room's messages from a participant. */
  hearing: { uri: string; user_id: string; position: number; is_deaf: number };
  /** `position` is that of the event that has the relation. Its `author` is the `sender`, unless that relayed it. */
  relations: {
    target: string;
    /** The event to which the target relates, if it does, and the one to which that relates. */
    second_target: string | null;
    third_target: string | null;
    position: number;
    room_id: string;
    rel_type: string;
    sender: string;
    author: string;
  };
  sent_events: { event_id: string; user_id: string; device_id: string; txn_id: string };
  forgotten: { user_id: string; room_id: string; position: number };
  filters: { user_id: string; filter_id: string; filter: string };
  /** Global data has an empty `room_id`. */
  account_data: { user_id: string; room_id: string; type: string; position: number; content: string };
  profiles: { user_id: string; profile: string };
  devices: { user_id: string; device_id: string };
  /** `source` is the sender or, if that is not local, its server. An empty one counts against no quota. */
  to_device: { position: number; user_id: string; device_id: string; source: string; event: string };
  typing: { room_id: string; user_id: string; position: number; due_at: number | null };
  /** A receipt for every thread has an empty `thread_id`. */
  receipts: {
    room_id: string;
    user_id: string;
    type: string;
    thread_id: string;
    event_id: string;
    ts: number;
    position: number;
  };
  /** `state` is what was last published, at `position`. It changes at `due_at` unless a signal comes first. */
  presence: { user_id: string; record: string; state: string; position: number; due_at: number | null };
  /** Who lacks `canChangeOwnPresence`, and since when. `position` is 0 if that came with joining or leaving the list. */
  hidden_presence: { uri: string; user_id: string; is_hidden: number; position: number };
}

export const clients: Migration = ({ text, integer, clustered }) => [
  `create table aliases (alias ${text} primary key, room_id ${text} not null, creator ${text} not null)`,
  `create index aliases_by_room on aliases (room_id)`,
  `create table published_rooms (uri ${text} primary key)`,
  `create table hearing (
    uri ${text} not null, user_id ${text} not null, position ${integer} not null, is_deaf ${integer} not null,
    primary key (uri, user_id, position)) ${clustered}`,
  `create table relations (
    target ${text} not null, position ${integer} not null, room_id ${text} not null, rel_type ${text} not null,
    sender ${text} not null, primary key (target, position)) ${clustered}`,
  `create index relations_by_room on relations (room_id, rel_type, position)`,
  `create index relations_by_event on relations (position)`,
  `create table sent_events (
    event_id ${text} primary key, user_id ${text} not null, device_id ${text} not null,
    txn_id ${text} not null) ${clustered}`,
  `create table forgotten (
    user_id ${text} not null, room_id ${text} not null, position ${integer} not null,
    primary key (user_id, room_id)) ${clustered}`,

  `create table filters (
    user_id ${text} not null, filter_id ${text} not null, filter ${text} not null,
    primary key (user_id, filter_id))`,
  `create table account_data (
    user_id ${text} not null, room_id ${text} not null, type ${text} not null, position ${integer} not null,
    content ${text} not null, primary key (user_id, room_id, type))`,
  `create index account_data_by_position on account_data (user_id, position)`,
  `create table profiles (user_id ${text} primary key, profile ${text} not null)`,
  `create table devices (
    user_id ${text} not null, device_id ${text} not null, primary key (user_id, device_id)) ${clustered}`,
  `create table to_device (
    position ${integer} primary key, user_id ${text} not null, device_id ${text} not null, event ${text} not null)`,
  `create index to_device_by_device on to_device (user_id, device_id, position)`,

  `create table typing (
    room_id ${text} not null, user_id ${text} not null, position ${integer} not null, due_at ${integer},
    primary key (room_id, user_id)) ${clustered}`,
  `create index typing_by_position on typing (room_id, position)`,
  `create index typists_by_room on typing (room_id, due_at) where due_at is not null`,
  `create index typing_by_time on typing (due_at) where due_at is not null`,
  `create table receipts (
    room_id ${text} not null, user_id ${text} not null, type ${text} not null, thread_id ${text} not null,
    event_id ${text} not null, ts ${integer} not null, position ${integer} not null,
    primary key (room_id, user_id, type, thread_id)) ${clustered}`,
  `create index receipts_by_position on receipts (room_id, position)`,
  `create table presence (
    user_id ${text} primary key, record ${text} not null, state ${text} not null, position ${integer} not null,
    due_at ${integer})`,
  `create index presence_by_position on presence (position)`,
  `create index presence_by_time on presence (due_at) where due_at is not null`,
];

export const clientReads: Migration = ({ text, integer, clustered }) => [
  `alter table relations add column author ${text} not null default ''`,
  `update relations set author = sender`,
  `create index relations_by_author on relations (target, rel_type, author, position, room_id, sender)`,
  `create table hidden_presence (
    uri ${text} not null, user_id ${text} not null, is_hidden ${integer} not null, position ${integer} not null,
    primary key (uri, user_id)) ${clustered}`,
  `create index hidden_presence_by_position on hidden_presence (uri, position)`,
];

const targetOf = (column: string): string =>
  `(select parent.target from events join relations as parent on parent.position = events.position
    where events.event_id = relations.${column})`;

export const indirectRelations: Migration = ({ text }) => [
  `alter table relations add column second_target ${text}`,
  `alter table relations add column third_target ${text}`,
  `update relations set second_target = ${targetOf("target")}`,
  `update relations set third_target = ${targetOf("second_target")}`,
  `create index relations_by_second_target on relations (second_target, position) where second_target is not null`,
  `create index relations_by_third_target on relations (third_target, position) where third_target is not null`,
];
