import type { Migration } from "./migration.js";

export const rooms: Migration = ({ text, integer, bytes, clustered }) => [
  `create table mimi_policy_schema (version ${integer} not null)`,
  `insert into mimi_policy_schema values (0)`,
  `create table settings (name ${text} primary key, value ${text} not null)`,
  `create table stream (position ${integer} not null)`,
  `insert into stream values (0)`,

  `create table rooms (
    uri ${text} primary key, kind ${text} not null, version ${integer} not null, room_id ${text} not null,
    parent ${text}, has_dependants ${integer} not null, fixed_set ${text}) ${clustered}`,
  `create index rooms_by_parent on rooms (parent) where parent is not null`,
  `create unique index rooms_by_fixed_set on rooms (fixed_set) where fixed_set is not null`,
  `create table changes (
    uri ${text} not null, revision ${integer} not null, time ${integer} not null, record ${text} not null,
    primary key (uri, revision)) ${clustered}`,
  `create table snapshots (
    uri ${text} not null, revision ${integer} not null, data ${text} not null, primary key (uri, revision))`,
  `create table requests (
    uri ${text} not null, key ${text} not null, digest ${text} not null, answer ${text} not null,
    time ${integer} not null, primary key (uri, key)) ${clustered}`,
  `create index requests_by_time on requests (time)`,

  `create table matrix_rooms (
    room_id ${text} primary key, uri ${text}, version ${text} not null, extremities ${text} not null,
    position ${integer} not null, joined ${integer} not null, invited ${integer} not null) ${clustered}`,
  `create table events (
    position ${integer} primary key, room_id ${text} not null, event_id ${text} not null unique,
    type ${text} not null, state_key ${text}, sender ${text} not null, status ${text} not null,
    pdu ${text} not null, redacts ${text}, redacted_by ${text}, branch ${text})`,
  `create index events_by_room on events (room_id, position)`,
  `create index events_by_target on events (redacts) where redacts is not null`,
  `create table current_state (
    room_id ${text} not null, type ${text} not null, state_key ${text} not null, position ${integer} not null,
    event_id ${text} not null, membership ${text}, primary key (room_id, type, state_key)) ${clustered}`,
  `create index members_by_user on current_state (state_key) where membership is not null`,
  `create index members_by_room on current_state (room_id, membership, position) where membership is not null`,
  `create table state_log (
    room_id ${text} not null, position ${integer} not null, type ${text} not null, state_key ${text} not null,
    event_id ${text}, membership ${text}, replaces ${text},
    primary key (room_id, position, type, state_key)) ${clustered}`,
  // Unless this holds what a lookup reads, SQLite prefers to go through the room's whole log in the primary key.
  `create index state_log_by_place on state_log (room_id, type, state_key, position, event_id, membership)`,

  `create table outbox (
    position ${integer} primary key, kind ${text} not null, destination ${text} not null, lane ${text} not null,
    payload ${bytes} not null)`,
  `create index outbox_by_queue on outbox (kind, destination, lane, position)`,
  `create table outbox_queues (
    kind ${text} not null, destination ${text} not null, lane ${text} not null, due_at ${integer} not null,
    failures ${integer} not null, batch_end ${integer}, primary key (kind, destination, lane)) ${clustered}`,
  `create index outbox_queues_by_time on outbox_queues (kind, destination, due_at)`,

  `create table join_codes (
    hash ${text} primary key, uri ${text} not null, role ${integer} not null, creator ${text} not null,
    expires_at ${integer} not null, multiuser ${integer} not null)`,
  `create index join_codes_by_room on join_codes (uri)`,
  `create table join_claims (
    uri ${text} not null, claimant ${text} not null, hash ${text} not null, primary key (uri, claimant))`,
  `create index join_claims_by_code on join_claims (hash)`,
  `create table tokens (
    hash ${text} primary key, user_uri ${text} not null, device_id ${text} not null,
    created_at ${integer} not null)`,
  `create index tokens_by_user on tokens (user_uri)`,
];
