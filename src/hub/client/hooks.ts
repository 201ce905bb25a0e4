// Where application services and federation take part in the client API.
import type { MatrixAction } from "../../bridge/actions/action.js";
import type { Receipt } from "../../matrix/client/receipts.js";
import type { Query } from "../../matrix/client/requests/query.js";
import type { ToDeviceMessage } from "../../matrix/client/to-device.js";
import type { EventDraft } from "../../matrix/event.js";
import type { JsonObject } from "../../matrix/json.js";
import type { Transaction } from "../../store/store.js";
import type { Caller } from "./session.js";

/** Something that a user did outside any room's timeline. */
export type Signal =
  | { readonly kind: "typing"; readonly roomId: string; readonly user: string; readonly isTyping: boolean }
  | { readonly kind: "receipt"; readonly roomId: string; readonly receipt: Receipt }
  /** `status` is the body of `GET /presence/{userId}/status`. */
  | { readonly kind: "presence"; readonly user: string; readonly status: JsonObject }
  | {
      readonly kind: "to_device";
      readonly user: string;
      readonly type: string;
      readonly messages: readonly ToDeviceMessage[];
    };

/** Stores what goes with an event. Call it in the transaction that stores the event. */
export type EventWrite = (transaction: Transaction, eventId: string) => Promise<void>;

/** Rooms, aliases and users that another server owns. */
export interface Foreign {
  /** A join, knock, leave, invite, kick, ban or unban. The room may be unknown here. */
  act(roomId: string, action: MatrixAction, via: readonly string[]): Promise<void>;
  /** A joined user's event, whose content is well formed. A redaction has `redacts`. Gives its ID. */
  send(roomId: string, draft: EventDraft, options: { now: number; write: EventWrite }): Promise<string>;
  resolveAlias?(alias: string): Promise<{ room_id: string; servers: readonly string[] } | undefined>;
  profileOf?(userId: string): Promise<JsonObject | undefined>;
}

export interface ClientHooks {
  /** Asked before the embedder, which decides if this gives nothing. */
  authenticate?: (token: string, query: Query) => Promise<Caller | undefined> | Caller | undefined;
  /** Throws if the caller may not create or delete this local alias. With `true`, it may delete it whatever its role. */
  checkAlias?: (caller: Caller, alias: string) => boolean | void;
  /** A local alias is unknown. It is looked up again afterwards. */
  queryAlias?: (alias: string) => Promise<unknown>;
  /** A local user who is unknown is being invited or looked up. Says whether the user exists. */
  queryUser?: (userId: string) => Promise<boolean>;
  foreign?: Foreign;
  /** Each hears of every signal, a local user's or a remote one's, in the transaction that stores it. */
  readonly listeners: ((transaction: Transaction, signal: Signal) => Promise<unknown>)[];
}
