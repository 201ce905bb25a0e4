import type { Migration } from "./migration.js";

export interface FederationTables {
  /** Verified events that cannot be judged yet. One that has no row in `waiting_needs` is ready. */
  waiting_events: {
    room_id: string;
    event_id: string;
    origin: string;
    depth: number;
    time: number;
    pdu: string;
  };
  waiting_needs: { room_id: string; needed: string; event_id: string };
  /** Stored events that only a signature vouches for, such as those that come with an invite. */
  unproven_events: { event_id: string };
  /** The depth of the join with which this server last entered another's room. */
  room_entries: { room_id: string; depth: number };
}

export const federation: Migration = ({ text, integer, clustered }) => [
  `create table waiting_events (
    room_id ${text} not null, event_id ${text} primary key, origin ${text} not null, depth ${integer} not null,
    time ${integer} not null, pdu ${text} not null)`,
  `create index waiting_events_by_room on waiting_events (room_id, origin, time)`,
  `create table waiting_needs (
    room_id ${text} not null, needed ${text} not null, event_id ${text} not null,
    primary key (event_id, needed)) ${clustered}`,
  `create index waiting_needs_by_need on waiting_needs (room_id, needed)`,
  `create table unproven_events (event_id ${text} primary key) ${clustered}`,
  `create table room_entries (room_id ${text} primary key, depth ${integer} not null) ${clustered}`,
];
