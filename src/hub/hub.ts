import { publicPartOf } from "../mls/member/client.js";
import type { GroupView } from "../mls/view.js";
import type { Credential } from "../mls/wire/credential.js";
import type { ActionVerdict } from "../policy/content/inquiry.js";
import { type Denied, denied } from "../policy/evaluate/authorize.js";
import type { RoleRef } from "../policy/room/role-table.js";
import type { Room } from "../policy/room/room.js";
import type { Sender, Update } from "../policy/update.js";
import type { User } from "../policy/user.js";
import { InputError } from "../tls/errors.js";
import { type Applied, apply, type ApplyOptions, joining } from "./apply.js";
import { AppServices } from "./appservices/appservices.js";
import { type Audit, checkRevision, follow, history, verify } from "./audit.js";
import { MatrixClient } from "./client/client.js";
import { clientLimits, Clients } from "./client/clients.js";
import type { Caller } from "./client/session.js";
import { type HubContext, openContext } from "./context.js";
import { isDenial } from "./errors.js";
import { Federation } from "./federation/federation.js";
import { federationLimits } from "./federation/options.js";
import { issueJoinCode, type JoinCode, revokeJoinCode } from "./join-codes.js";
import {
  adoptGroup,
  adoptPolicy,
  createRoom,
  destroyRoom,
  type NewHubRoom,
  uriOfNewRoom,
} from "./lifecycle.js";
import { groupInfo } from "./mls/group-info.js";
import { submitMessage } from "./mls/messages.js";
import { update } from "./mls/update.js";
import type { SubmitMessageResponse, UpdateRoomResponse } from "./mls/wire.js";
import type { HubOptions } from "./options.js";
import { Dispatcher } from "./outbox/dispatcher.js";
import { PROVIDER, providerCourier } from "./outbox/fan-out.js";
import { creationRequest, senderOf, updateRequestId } from "./requests.js";
import type { RoomDraft } from "./room/draft.js";
import type { LogEntry } from "./room/records.js";
import { Rooms } from "./room/rooms.js";
import { keepUp, UPKEEP_MS } from "./upkeep.js";

/** A room as it stands. */
export interface RoomInfo {
  readonly uri: string;
  /** How many changes it has had, its creation included. */
  readonly revision: number;
  readonly policy: Room;
  /** Only in an MLS room. */
  readonly group: GroupView | undefined;
  /** The ID of the Matrix room that it drives. */
  readonly matrixRoomId: string;
  /** Those whom an MLS room still lists though they have left its parent. */
  readonly barred: readonly User[];
}

/** How to create a room. */
export interface CreateOptions {
  /** By default the one in the room's metadata. */
  readonly uri?: string;
  /** Who the log says created it. By default the hub. */
  readonly creator?: User;
  /** The creator's name for this request. Sent again, it gives the room and no error. */
  readonly requestId?: string;
  /** The Matrix room's version, by default 12, and whether users of other servers enter it, by default so. */
  readonly matrix?: { readonly version?: string; readonly federate?: boolean };
}

/** Who sent a request, as the embedder has authenticated it. */
export interface Origin {
  /** A domain. It speaks only for its own users. */
  readonly provider: string;
}

function infoOf({ uri, revision, standing, bridged }: RoomDraft): RoomInfo {
  const { policy, group, barred } = standing;
  return {
    uri,
    revision,
    policy,
    group: group?.view,
    matrixRoomId: bridged.matrix.id,
    barred: barred.list(),
  };
}

function orDenied<A>(attempt: Promise<A>): Promise<A | Denied> {
  return attempt.catch((error: unknown) => {
    if (isDenial(error)) return denied(error.violations);
    throw error;
  });
}

/** Durable rooms. What a call has answered is on disk. A policy's "no" is a result, and any other refusal a `HubError`. */
export class Hub {
  /** Only with the option `federation`. */
  readonly federation: Federation | undefined;
  /** @internal */ readonly context: HubContext;
  /** @internal */ readonly rooms: Rooms;
  /** @internal */ readonly dispatcher: Dispatcher;
  /** @internal */ readonly clients: Clients;
  /** @internal */ readonly appservices: AppServices;
  /** @internal */ private readonly upkeep: NodeJS.Timeout;

  /** @internal */
  constructor(context: HubContext, { transport, clients, federation }: HubOptions) {
    this.context = context;
    this.rooms = new Rooms(context);
    this.dispatcher = new Dispatcher(context);
    this.clients = new Clients(context, this.rooms, clients);
    this.appservices = new AppServices(this.clients, this.dispatcher);
    this.federation = federation && new Federation(this.clients, this.dispatcher, federation);
    if (transport) this.dispatcher.add(PROVIDER, providerCourier(transport));
    this.upkeep = setInterval(() => void keepUp(context, this.dispatcher), UPKEEP_MS).unref();
  }

  /** Creates a policy room, which `apply` changes. Breaking a rule across rooms throws `denied`. */
  async createRoom(room: Room, options: CreateOptions = {}): Promise<RoomInfo> {
    return this.create({ policy: adoptPolicy(this.context, room) }, options);
  }

  /** Creates an MLS room, which `update` changes, from a GroupInfo and its tree. An invalid group throws an `MlsError`. */
  async createMlsRoom(
    group: { readonly groupInfo: Uint8Array; readonly tree?: Uint8Array },
    options: CreateOptions = {},
  ): Promise<RoomInfo> {
    return this.create(adoptGroup(this.context, group), options);
  }

  /** @internal */
  async create(start: NewHubRoom, options: CreateOptions): Promise<RoomInfo> {
    const { creator: actor, requestId, matrix: { version, federate } = {} } = options;
    const request = creationRequest(requestId, actor, start.policy);
    return this.rooms.run(uriOfNewRoom(this.context, start.policy, options.uri), async (step) => {
      await step.once(
        request,
        async () => void (await createRoom(step, start, { actor, version, federate })),
      );
      return infoOf(await step.room());
    });
  }

  /** The entry that a new group of this cipher suite should have for the hub in its `external_senders`. */
  externalSender(cipherSuite: number): { signature_key: Uint8Array; credential: Credential } {
    const signer = this.context.signers.find((one) => one.cipherSuite === cipherSuite);
    if (!signer) throw new InputError(`the hub has no MLS key for cipher suite ${cipherSuite}`);
    return publicPartOf(signer);
  }

  /** A room as it is now, or `undefined` if there is none or it has been destroyed. */
  room(uri: string): Promise<RoomInfo | undefined> {
    return this.rooms.run(uri, async (step) => {
      const draft = await step.find();
      return draft && !draft.standing.isDestroyed ? infoOf(draft) : undefined;
    });
  }

  /**
   * Judges an update to a policy room, and stores it if it is allowed. An update names users by their place in the
   * list, so give a function that builds it from the current room; that may be called more than once.
   */
  async apply(
    uri: string,
    change: Update | ((room: Room) => Update),
    options: ApplyOptions = {},
  ): Promise<Applied | Denied> {
    const build = typeof change === "function" ? (room: Room) => change(room) : () => change;
    const request = updateRequestId(options.requestId, typeof change === "function" ? undefined : change);
    return orDenied(this.rooms.run(uri, (step) => apply(step, build, { ...options, request })));
  }

  /** Takes an `UpdateRequest` for an MLS room. A body that does not decode throws a `DecodeError`. */
  update(uri: string, body: Uint8Array, { provider }: Origin): Promise<UpdateRoomResponse> {
    return update(this.rooms, uri, body, provider.toLowerCase());
  }

  /** Takes a `SubmitMessageRequest` for an MLS room. A body that does not decode throws a `DecodeError`. */
  submitMessage(uri: string, body: Uint8Array, { provider }: Origin): Promise<SubmitMessageResponse> {
    return submitMessage(this.rooms, uri, body, provider.toLowerCase());
  }

  /** Answers a `GroupInfoRequest` with an encoded `GroupInfoResponse`. A body that does not decode throws a `DecodeError`. */
  groupInfo(uri: string, body: Uint8Array, { provider }: Origin): Promise<Uint8Array> {
    return groupInfo(this.rooms, uri, body, provider.toLowerCase());
  }

  /** Ends a room, and the rooms that depend on it, if `sender` has `canDestroyRoom`. Its log stays, and so its URI is taken. */
  destroyRoom(
    uri: string,
    sender: User | Sender,
    { reason }: { readonly reason?: string } = {},
  ): Promise<ActionVerdict> {
    const destroying = this.rooms.run(uri, (step) => destroyRoom(step, senderOf(sender), reason));
    return orDenied(destroying.then(() => ({ _tag: "Right", right: undefined, allowed: true }) as const));
  }

  /** Issues a code for a role that `creator` could add someone in. It lasts as long as the room allows, or `lifetimeMs` if that is less. */
  issueJoinCode(
    uri: string,
    creator: User | Sender,
    { role, lifetimeMs }: { readonly role: RoleRef; readonly lifetimeMs?: number },
  ): Promise<({ readonly allowed: true } & JoinCode) | Denied> {
    const issuing = this.rooms.run(uri, (step) => issueJoinCode(step, senderOf(creator), role, lifetimeMs));
    return orDenied(issuing.then((code) => ({ allowed: true, ...code }) as const));
  }

  /** Lists a user in a policy room, in the role of its code. In an MLS room a code goes in the `GroupInfoRequest`. */
  async redeemJoinCode(uri: string, user: User, joinCode: string): Promise<Applied | Denied> {
    return orDenied(this.rooms.run(uri, (step) => apply(step, joining(user), { joinCode })));
  }

  /** Withdraws a join code, and says whether the room had it. */
  revokeJoinCode(uri: string, code: string): Promise<boolean> {
    return this.rooms.run(uri, (step) => revokeJoinCode(step, code));
  }

  /** A room's log, oldest first: up to `limit` entries (by default 500) after a revision (by default 0). */
  history(
    uri: string,
    { after = 0, limit }: { readonly after?: number; readonly limit?: number } = {},
  ): Promise<LogEntry[]> {
    return history(this.context, uri, after, limit);
  }

  /**
   * A room's changes after a revision (by default the current one), from any process, in order and each once. It
   * ends on abort, when the room is destroyed, or when the hub closes.
   */
  async subscribe(
    uri: string,
    { after, signal }: { readonly after?: number; readonly signal?: AbortSignal } = {},
  ): Promise<AsyncIterableIterator<LogEntry>> {
    checkRevision(after ?? 0);
    const start = await this.rooms.run(uri, async (step) => {
      const draft = await step.find();
      // What a destroyed room did after that revision can still be read.
      return after !== undefined && draft && after < draft.revision
        ? after
        : Math.max(after ?? 0, (await step.room()).revision);
    });
    return follow(this.context, uri, start, signal);
  }

  /** Judges a room's whole log again, and compares the result with what is stored. */
  verify(uri: string): Promise<Audit> {
    return verify(this.context, uri);
  }

  /** The Matrix client-server API, for a device of one of this server's users. Any other user is a `MatrixApiError`. */
  client(caller: Caller): MatrixClient {
    return new MatrixClient(this.clients, caller);
  }

  /** Finishes the calls that have begun, stops the deliveries and disconnects. */
  async close(): Promise<void> {
    clearInterval(this.upkeep);
    this.clients.alarm.stop();
    this.appservices.close();
    await this.federation?.close();
    await this.rooms.close();
    await this.dispatcher.stop();
    await this.context.store.close();
  }
}

/** Opens a hub on its database, which it creates or migrates. Throws a `StoreError` if it cannot use that. */
export async function openHub(options: HubOptions): Promise<Hub> {
  // Before there is a database to close again.
  clientLimits(options.clients?.limits);
  if (options.federation) federationLimits(options.federation);
  return new Hub(await openContext(options), options);
}
