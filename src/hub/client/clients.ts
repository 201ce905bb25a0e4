import { CLIENT_LIMITS, type ClientLimits } from "../../matrix/client/limits.js";
import { ANY_CUSTOM_FIELD, type CustomFieldPolicy } from "../../matrix/client/profiles.js";
import { serverOf } from "../../matrix/identifiers.js";
import type { Store, Transaction } from "../../store/store.js";
import { atPath } from "../../tls/errors.js";
import type { HubContext } from "../context.js";
import { type ClientOptions, limitsOver } from "../options.js";
import type { Rooms } from "../room/rooms.js";
import { Alarm } from "./alarm.js";
import { recordPublished } from "./directory/published.js";
import { recordHiddenPresence } from "./ephemeral/presence-rooms.js";
import { recordHearing } from "./hearing.js";
import type { ClientHooks, Signal } from "./hooks.js";
import { indexStep } from "./relations-index.js";
import { HeldMembers } from "./sync/held.js";

export const clientLimits = (chosen: ClientOptions["limits"]): ClientLimits =>
  atPath(["clients", "limits"], () => limitsOver(CLIENT_LIMITS, chosen));

/** What all of one hub's Matrix clients share. */
export class Clients {
  readonly store: Store;
  readonly limits: ClientLimits;
  readonly customFields: CustomFieldPolicy;
  readonly quotaInfoUri: string;
  readonly hooks: ClientHooks = { listeners: [] };
  readonly held = new HeldMembers();
  /** Rings when someone's typing or presence runs out. */
  readonly alarm = new Alarm();

  constructor(
    readonly hub: HubContext,
    readonly rooms: Rooms,
    { limits, customProfileFields = ANY_CUSTOM_FIELD, quotaInfoUri }: ClientOptions = {},
  ) {
    this.store = hub.store;
    this.limits = clientLimits(limits);
    this.customFields = customProfileFields;
    this.quotaInfoUri = quotaInfoUri ?? `https://${hub.domain}/`;
    rooms.observers.push(recordHearing, recordHiddenPresence, recordPublished, indexStep);
  }

  /** Whether a user or an alias is this server's. */
  isLocal(id: string): boolean {
    return serverOf(id) === this.hub.serverName;
  }

  async announce(transaction: Transaction, signal: Signal): Promise<void> {
    for (const listen of this.hooks.listeners) await listen(transaction, signal);
  }
}
