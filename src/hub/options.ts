import type { AppServiceRegistration } from "../matrix/client/appservice/registration.js";
import type { ClientLimits } from "../matrix/client/limits.js";
import type { CustomFieldPolicy } from "../matrix/client/profiles.js";
import type { SigningKey } from "../matrix/keys.js";
import type { Signer } from "../mls/member/client.js";
import type { GroupSettings } from "../mls/room/room-group.js";
import type { PolicyOptions } from "../policy/room/registry.js";
import type { User } from "../policy/user.js";
import { JsonFields, parsePositive } from "../tls/json.js";
import type { FederationOptions } from "./federation/options.js";

/** Bounds on what a hub holds, and its timing. */
export interface HubLimits {
  /** How many rooms stay in memory. */
  readonly cachedRooms: number;
  /** How many participants those may have together. The room that was used last stays, whatever its size. */
  readonly cachedParticipants: number;
  /** A room gets a snapshot once the changes since its last one are larger than this, and than that snapshot. */
  readonly snapshotBytes: number;
  /** How many participants one update may add, or a new room have. */
  readonly addedParticipants: number;
  /** How many rooms may name one room as their parent. */
  readonly dependants: number;
  /** The size of an MLS room's pending proposals together. */
  readonly pendingBytes: number;
  /** The size of a `SubmitMessageRequest`. The outbox holds a copy for each provider. */
  readonly messageBytes: number;
  /** One caller's requests to the provider routes or the JSON routes, in one process. */
  readonly requestsPerMinute: number;
  /** The size of that caller's unanswered requests together. One alone is always taken. */
  readonly callerBytes: number;
  /** How many filters, pieces of account data, devices and aliases one Matrix user may have. */
  readonly userFilters: number;
  readonly userAccountData: number;
  readonly userDevices: number;
  readonly userAliases: number;
  /** How many to-device messages of one local user, or of one other server, may wait for one device. */
  readonly queuedToDevice: number;
  /** The size of what each of those five counts. */
  readonly quotaBytes: number;
  /** How long the answer to a request is kept, for a repeat of it. */
  readonly requestMs: number;
  /** How long a join code lasts where the room has no `join_link_policy` that says. */
  readonly joinCodeMs: number;
  /** How long a delivery may take. After a crash, one that was under way is tried again in twice this time. */
  readonly deliveryMs: number;
  /** The wait after a failed delivery. It doubles with each failure, up to `maxRetryMs`. */
  readonly retryMs: number;
  readonly maxRetryMs: number;
  /** After this many failures in a row a queue is down: it takes no typing or presence, and `backlogBytes` applies. */
  readonly downFailures: number;
  /** What may wait in one destination's queues that are down. Past it the oldest is given up, and `onError` hears of it. */
  readonly backlogBytes: number;
  /** How many deliveries to one destination may be under way, each for another room. */
  readonly parallelDeliveries: number;
  /** How many messages one delivery holds at most, and, if they are several, how many bytes. */
  readonly batchMessages: number;
  readonly batchBytes: number;
  /** How long an application service has to answer one query, lookup or ping, and how many may be open to it. */
  readonly serviceCallMs: number;
  readonly serviceCalls: number;
  /** The longest answer that is read from an application service. */
  readonly serviceResponseBytes: number;
}

/** Messages of one room for one provider. */
export interface Notification {
  /** The provider's domain. The hub's own is among them, for its local clients. */
  readonly provider: string;
  readonly room: string;
  /** One or more `FanoutMessage`s, end to end. A retry has the same bytes. */
  readonly body: Uint8Array;
  /** Aborts when the time is up, or the hub is closing. */
  readonly signal: AbortSignal;
}

/** The way to other providers. */
export interface Transport {
  /** Resolves once the provider has the messages. If it rejects it is tried again, after the error's `retryAfterMs` if it has one. */
  notify(notification: Notification): Promise<void>;
}

/** Settings of the Matrix client API. */
export interface ClientOptions {
  readonly limits?: Partial<ClientLimits>;
  /** Which `u.*` profile fields users may set. By default any. */
  readonly customProfileFields?: CustomFieldPolicy;
  /** Where a user who has reached a quota can read about it. By default `https://` and the hub's domain. */
  readonly quotaInfoUri?: string;
}

/** What `openHub` takes. */
export interface HubOptions {
  /** The Matrix server name. Without its port it is the hub's domain, the authority of every room's URI. */
  readonly serverName: string;
  /** An SQLite file, by default `mimi-policy.db`; `:memory:` for one that is thrown away; or a `postgres://` URL. */
  readonly database?: string;
  /** Without this the hub takes no MLS room. `signers` are its keys as an external sender; by default it makes its own. */
  readonly mls?: Pick<GroupSettings, "authenticate" | "limits"> & { readonly signers?: readonly Signer[] };
  /** Without one, messages wait in the outbox for a hub that has one. */
  readonly transport?: Transport;
  /** Further components, and the evaluator's limits. Every hub on a database must be given the same. */
  readonly policy?: PolicyOptions;
  /** The domain of the provider that speaks for a user. By default the host in its URI. */
  readonly providerOf?: (user: User) => string | undefined;
  /** The key that signs Matrix events. By default the hub makes one, and keeps it in the database. */
  readonly signingKey?: SigningKey;
  readonly limits?: Partial<HubLimits>;
  /** Settings of the Matrix client API. */
  readonly clients?: ClientOptions;
  /** Matrix application services. Every hub on a database must be given the same. */
  readonly appservices?: readonly AppServiceRegistration[];
  /** Without this the hub talks to no other Matrix server. */
  readonly federation?: FederationOptions;
  /** Milliseconds since 1970, for what is judged and recorded. By default `Date.now`. */
  readonly now?: () => number;
  /**
   * Hears of failures in the background, such as a delivery's. The hub tries again by itself, except after a `HubError`
   * with the code `undelivered`. Without a listener, that one is a warning of the process.
   */
  readonly onError?: (error: unknown, context: Readonly<Record<string, string | number>>) => void;
}

const DAY = 86_400_000;
const MIB = 2 ** 20;

const DEFAULT_LIMITS: HubLimits = {
  cachedRooms: 10_000,
  cachedParticipants: 300_000,
  snapshotBytes: 128 * 1024,
  addedParticipants: 200_000,
  dependants: 10_000,
  pendingBytes: 64 * MIB,
  messageBytes: 4 * MIB,
  requestsPerMinute: 60_000,
  callerBytes: 256 * MIB,
  userFilters: 10_000,
  userAccountData: 100_000,
  userDevices: 10_000,
  userAliases: 10_000,
  queuedToDevice: 10_000,
  quotaBytes: 64 * MIB,
  requestMs: 7 * DAY,
  joinCodeMs: 7 * DAY,
  deliveryMs: 15_000,
  retryMs: 1000,
  maxRetryMs: 600_000,
  downFailures: 10,
  backlogBytes: 1024 * MIB,
  parallelDeliveries: 8,
  batchMessages: 100,
  batchBytes: MIB,
  serviceCallMs: 10_000,
  serviceCalls: 256,
  serviceResponseBytes: 4 * MIB,
};

export { parsePositive };

/** The defaults, with the chosen ones checked and put in their place. */
export function limitsOver<Limits extends object>(defaults: Limits, chosen: Partial<Limits> = {}): Limits {
  const names = Object.keys(defaults);
  const fields = new JsonFields(chosen, names);
  const given = names
    .filter((name) => fields.has(name))
    .map((name) => [name, fields.required(name, parsePositive)] as const);
  return { ...defaults, ...Object.fromEntries(given) };
}

export const hubLimits = (chosen?: Partial<HubLimits>): HubLimits => limitsOver(DEFAULT_LIMITS, chosen);
