import type { FederationRequest, FederationResponse } from "../../matrix/federation/requests.js";
import type { VerifyKey } from "../../matrix/keys.js";
import { atPath, InputError } from "../../tls/errors.js";
import { limitsOver } from "../options.js";

/** Bounds on what other servers can make a hub read, hold and do. */
export interface FederationLimits {
  /** The size of a request, as JSON. */
  readonly requestBytes: number;
  /** How many typing notices, receipts and presence updates are taken from one transaction. */
  readonly notices: number;
  /** How many events one answer to `backfill` or `get_missing_events` holds. */
  readonly pageEvents: number;
  /** How many of a server's users are tried, to find one who may see an event that it asks for. */
  readonly readers: number;
  /** How many events another server may give as a room's state, and as its auth chain. */
  readonly stateEvents: number;
  /** How many events of one room may wait for their parents, and for how long. */
  readonly waitingEvents: number;
  readonly waitingMs: number;
  /** How many pages of missing events are fetched before a pause. */
  readonly fetchRounds: number;
  /** How long a step of a join, knock, leave or backfill waits for its answer, and how often it is tried. */
  readonly callMs: number;
  readonly callAttempts: number;
  /** How many rooms of other servers stay in memory. */
  readonly cachedRooms: number;
}

/** What a hub needs in order to federate. Every hub on a database must be given the same. */
export interface FederationOptions {
  /** Takes a request to another server and gives its answer. It rejects if none came. */
  readonly transport: (call: {
    readonly destination: string;
    readonly request: FederationRequest;
    readonly signal: AbortSignal;
  }) => Promise<FederationResponse>;
  /** A server's signing keys, old and current: none for a server that is not trusted. It rejects if it cannot tell now. */
  readonly keys: (serverName: string) => readonly VerifyKey[] | Promise<readonly VerifyKey[]>;
  readonly limits?: Partial<FederationLimits>;
}

const DEFAULT_LIMITS: FederationLimits = {
  requestBytes: 16 * 1024 * 1024,
  notices: 10_000,
  pageEvents: 100,
  readers: 100,
  stateEvents: 4_000_000,
  waitingEvents: 1000,
  waitingMs: 86_400_000,
  fetchRounds: 20,
  callMs: 120_000,
  callAttempts: 3,
  cachedRooms: 1000,
};

/** Checks the options, and gives their limits with every default filled in. */
export function federationLimits(options: FederationOptions): FederationLimits {
  for (const name of ["transport", "keys"] as const)
    if (typeof options[name] !== "function")
      throw new InputError("expected a function", ["federation", name]);
  return atPath(["federation", "limits"], () => limitsOver(DEFAULT_LIMITS, options.limits));
}
