import type { Pdu, RoomEvent } from "../event.js";
import type { RoomState } from "../state/room-state.js";
import type { EventStatus } from "./room.js";

/** A value, now or later. */
export type Awaitable<Value> = Value | Promise<Value>;

/** An event in the caller's store. An `outlier` came with another server's state, without its parents. */
export interface StoredEvent {
  /** In its redacted form, once it has been redacted. */
  readonly event: RoomEvent;
  readonly status: EventStatus | "outlier";
}

/** The caller's store of one room, as it was before the step. A list of IDs has 500 at most. */
export interface RoomHistory {
  /** Those of the events that are stored, whatever their status, in any order. */
  events(ids: readonly string[]): Awaitable<Iterable<StoredEvent>>;
  /**
   * The state after a stored event; for an outlier, `undefined` unless it has been fetched. It is asked for only
   * at a fork. Make it by changing the room's current state, and resolution costs only what differs.
   */
  stateAfter(id: string): Awaitable<RoomState | undefined>;
  /** The accepted redactions that name one of these events as their target. */
  redactionsOf(ids: readonly string[]): Awaitable<Iterable<RoomEvent>>;
  /** The events that an earlier step left waiting for one of these. */
  waitingFor(ids: readonly string[]): Awaitable<Iterable<Pdu>>;
}
