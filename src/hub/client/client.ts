import { isHashedId, userOfId } from "../../bridge/user-ids.js";
import { capabilitiesBody } from "../../matrix/client/capabilities.js";
import { forbidden } from "../../matrix/client/errors.js";
import { parsePresence } from "../../matrix/client/presence.js";
import { parseReadMarkers, parseReceipt } from "../../matrix/client/receipts.js";
import type { Query } from "../../matrix/client/requests/query.js";
import * as s from "../../matrix/client/shape.js";
import type { JsonObject } from "../../matrix/json.js";
import type { Clients } from "./clients.js";
import { createAlias, deleteAlias, resolveAlias, roomAliases } from "./directory/aliases.js";
import { publicRooms, setRoomVisibility } from "./directory/public-rooms.js";
import { presence, setPresence } from "./ephemeral/presence.js";
import { markRead } from "./ephemeral/receipts.js";
import { sendToDevice } from "./ephemeral/to-device.js";
import { setTyping } from "./ephemeral/typing.js";
import { clientError } from "./errors.js";
import { context, event, messages } from "./read/messages.js";
import { relations, threads } from "./read/relations.js";
import { joinedMembers, members, state, stateEvent } from "./read/room-state.js";
import type { Caller, Session } from "./session.js";
import { joinedRoomsOf } from "./stored.js";
import { sync } from "./sync/sync.js";
import { accountData, setAccountData, setTag, tags } from "./user/account-data.js";
import { changeProfile } from "./user/change-profile.js";
import { createFilter, filter } from "./user/filters.js";
import { lookUpProfile } from "./user/profiles.js";
import { createRoom } from "./write/create-room.js";
import { actOn, enter, forget, leave } from "./write/membership.js";
import { redact, send } from "./write/send.js";
import { sendState } from "./write/state.js";
import { upgrade } from "./write/upgrade.js";

/**
 * The Matrix client-server API for one device. A `body`, a `query` and a result have the form that the specification
 * gives the route, and a refusal is a `MatrixApiError`. A call that is repeated with its `txnId` takes effect once.
 */
export class MatrixClient {
  /** @internal */ private readonly session: Session;

  /** @internal */
  constructor(clients: Clients, caller: Caller) {
    const { userId, deviceId } = caller;
    const isUser = userOfId(userId, clients.hub.serverName) !== undefined || isHashedId(userId);
    if (!isUser || !clients.isLocal(userId)) throw forbidden(`${userId} is not a user of this server`);
    s.readParam(s.label, deviceId, "deviceId");
    this.session = { ...caller, clients };
  }

  /** @internal */
  private async call(
    work: (session: Session) => Promise<JsonObject | void> | JsonObject,
  ): Promise<JsonObject> {
    return (await this.refusing(work)) ?? {};
  }

  /** @internal */
  private async refusing<A>(work: (session: Session) => Promise<A> | A): Promise<A> {
    try {
      return await work(this.session);
    } catch (error) {
      throw clientError(error);
    }
  }

  /** `GET /capabilities` */
  capabilities(): Promise<JsonObject> {
    return this.call(({ clients }) => capabilitiesBody(clients.customFields));
  }

  /** `GET /sync`. A wait also ends when `signal` aborts, or the hub closes. */
  sync(query: Query = {}, { signal }: { readonly signal?: AbortSignal } = {}): Promise<JsonObject> {
    return this.call((session) => sync(session, query, signal));
  }

  /** `POST /createRoom` */
  createRoom(body: JsonObject = {}): Promise<JsonObject> {
    return this.call((session) => createRoom(session, body));
  }

  /** `POST /rooms/{roomId}/upgrade` */
  upgrade(roomId: string, body: JsonObject): Promise<JsonObject> {
    return this.call((session) => upgrade(session, roomId, body));
  }

  /** `POST /join/{roomIdOrAlias}` */
  join(roomIdOrAlias: string, body: JsonObject = {}, via: readonly string[] = []): Promise<JsonObject> {
    return this.call((session) => enter(session, "join", roomIdOrAlias, body, via));
  }

  /** `POST /knock/{roomIdOrAlias}` */
  knock(roomIdOrAlias: string, body: JsonObject = {}, via: readonly string[] = []): Promise<JsonObject> {
    return this.call((session) => enter(session, "knock", roomIdOrAlias, body, via));
  }

  /** `POST /rooms/{roomId}/leave` */
  leave(roomId: string, body: JsonObject = {}): Promise<JsonObject> {
    return this.call((session) => leave(session, roomId, body));
  }

  /** `POST /rooms/{roomId}/forget` */
  forget(roomId: string): Promise<JsonObject> {
    return this.call((session) => forget(session, roomId));
  }

  /** `POST /rooms/{roomId}/invite` */
  invite(roomId: string, body: JsonObject): Promise<JsonObject> {
    return this.call((session) => actOn(session, "invite", roomId, body));
  }

  /** `POST /rooms/{roomId}/kick` */
  kick(roomId: string, body: JsonObject): Promise<JsonObject> {
    return this.call((session) => actOn(session, "kick", roomId, body));
  }

  /** `POST /rooms/{roomId}/ban` */
  ban(roomId: string, body: JsonObject): Promise<JsonObject> {
    return this.call((session) => actOn(session, "ban", roomId, body));
  }

  /** `POST /rooms/{roomId}/unban` */
  unban(roomId: string, body: JsonObject): Promise<JsonObject> {
    return this.call((session) => actOn(session, "unban", roomId, body));
  }

  /** `PUT /rooms/{roomId}/send/{type}/{txnId}` */
  send(roomId: string, type: string, content: JsonObject, txnId?: string): Promise<JsonObject> {
    return this.call((session) => send(session, roomId, type, content, txnId));
  }

  /** `PUT /rooms/{roomId}/redact/{eventId}/{txnId}` */
  redact(roomId: string, eventId: string, body: JsonObject = {}, txnId?: string): Promise<JsonObject> {
    return this.call((session) => redact(session, roomId, eventId, body, txnId));
  }

  /** `PUT /rooms/{roomId}/state/{type}/{stateKey}` */
  setState(roomId: string, type: string, stateKey: string, content: JsonObject): Promise<JsonObject> {
    return this.call((session) => sendState(session, roomId, { type, state_key: stateKey, content }));
  }

  /** `GET /rooms/{roomId}/state/{type}/{stateKey}` */
  stateEvent(roomId: string, type: string, stateKey = "", query: Query = {}): Promise<JsonObject> {
    return this.call((session) => stateEvent(session, roomId, type, stateKey, query));
  }

  /** `GET /rooms/{roomId}/state` */
  state(roomId: string): Promise<JsonObject[]> {
    return this.refusing((session) => state(session, roomId));
  }

  /** `GET /rooms/{roomId}/members` */
  members(roomId: string, query: Query = {}): Promise<JsonObject> {
    return this.call((session) => members(session, roomId, query));
  }

  /** `GET /rooms/{roomId}/joined_members` */
  joinedMembers(roomId: string): Promise<JsonObject> {
    return this.call((session) => joinedMembers(session, roomId));
  }

  /** `GET /joined_rooms` */
  joinedRooms(): Promise<JsonObject> {
    return this.call(async ({ clients, userId }) => ({
      joined_rooms: await joinedRoomsOf(clients.store.db, userId),
    }));
  }

  /** `GET /rooms/{roomId}/messages` */
  messages(roomId: string, query: Query): Promise<JsonObject> {
    return this.call((session) => messages(session, roomId, query));
  }

  /** `GET /rooms/{roomId}/event/{eventId}` */
  event(roomId: string, eventId: string): Promise<JsonObject> {
    return this.call((session) => event(session, roomId, eventId));
  }

  /** `GET /rooms/{roomId}/context/{eventId}` */
  context(roomId: string, eventId: string, query: Query = {}): Promise<JsonObject> {
    return this.call((session) => context(session, roomId, eventId, query));
  }

  /** `GET /rooms/{roomId}/relations/{eventId}/{relType}/{eventType}` */
  relations(
    roomId: string,
    eventId: string,
    query: Query = {},
    relType?: string,
    eventType?: string,
  ): Promise<JsonObject> {
    return this.call((session) => relations(session, roomId, eventId, { relType, eventType }, query));
  }

  /** `GET /rooms/{roomId}/threads` */
  threads(roomId: string, query: Query = {}): Promise<JsonObject> {
    return this.call((session) => threads(session, roomId, query));
  }

  /** `GET /directory/room/{alias}` */
  resolveAlias(alias: string): Promise<JsonObject> {
    return this.call(({ clients }) => resolveAlias(clients, alias));
  }

  /** `PUT /directory/room/{alias}`; without a body, `DELETE` */
  setAlias(alias: string, body: JsonObject | undefined): Promise<JsonObject> {
    return this.call((session) => (body ? createAlias(session, alias, body) : deleteAlias(session, alias)));
  }

  /** `GET /rooms/{roomId}/aliases` */
  aliases(roomId: string): Promise<JsonObject> {
    return this.call((session) => roomAliases(session, roomId));
  }

  /** `POST /publicRooms` */
  publicRooms(body: JsonObject = {}): Promise<JsonObject> {
    return this.call(({ clients }) => publicRooms(clients, body));
  }

  /** `PUT /directory/list/room/{roomId}` */
  setVisibility(roomId: string, body: JsonObject): Promise<JsonObject> {
    return this.call((session) => setRoomVisibility(session, roomId, body));
  }

  /** `PUT /rooms/{roomId}/typing/{userId}` */
  setTyping(roomId: string, body: JsonObject): Promise<JsonObject> {
    return this.call((session) => setTyping(session, roomId, body));
  }

  /** `POST /rooms/{roomId}/receipt/{type}/{eventId}` */
  sendReceipt(roomId: string, type: string, eventId: string, body: JsonObject = {}): Promise<JsonObject> {
    return this.call((session) => markRead(session, roomId, [parseReceipt(type, eventId, body)]));
  }

  /** `POST /rooms/{roomId}/read_markers` */
  setReadMarkers(roomId: string, body: JsonObject): Promise<JsonObject> {
    return this.call((session) => markRead(session, roomId, parseReadMarkers(body)));
  }

  /** `GET /presence/{userId}/status` */
  presence(userId: string): Promise<JsonObject> {
    return this.call((session) => presence(session, userId));
  }

  /** `PUT /presence/{userId}/status` */
  setPresence(body: JsonObject): Promise<JsonObject> {
    return this.call((session) => setPresence(session, parsePresence(body, session.clients.limits)));
  }

  /** `PUT /sendToDevice/{type}/{txnId}` */
  sendToDevice(type: string, body: JsonObject, txnId?: string): Promise<JsonObject> {
    return this.call((session) => sendToDevice(session, type, body, txnId));
  }

  /** `GET /profile/{userId}`, whole or one field. */
  profile(userId: string, key?: string): Promise<JsonObject> {
    return this.call(({ clients }) => lookUpProfile(clients, userId, key));
  }

  /** `PUT /profile/{userId}/{key}`; without a body, `DELETE` */
  setProfileField(key: string, body: JsonObject | undefined): Promise<JsonObject> {
    return this.call((session) => changeProfile(session, key, body));
  }

  /** `GET /user/{userId}/account_data/{type}`, global or for a room. */
  accountData(type: string, roomId?: string): Promise<JsonObject> {
    return this.call((session) => accountData(session, type, roomId));
  }

  /** `PUT /user/{userId}/account_data/{type}`, global or for a room. */
  setAccountData(type: string, content: JsonObject, roomId?: string): Promise<JsonObject> {
    return this.call((session) => setAccountData(session, type, content, roomId));
  }

  /** `GET /user/{userId}/rooms/{roomId}/tags` */
  tags(roomId: string): Promise<JsonObject> {
    return this.call((session) => tags(session, roomId));
  }

  /** `PUT /user/{userId}/rooms/{roomId}/tags/{tag}`; without a body, `DELETE` */
  setTag(roomId: string, tag: string, body: JsonObject | undefined): Promise<JsonObject> {
    return this.call((session) => setTag(session, roomId, tag, body));
  }

  /** `POST /user/{userId}/filter` */
  createFilter(body: JsonObject): Promise<JsonObject> {
    return this.call((session) => createFilter(session, body));
  }

  /** `GET /user/{userId}/filter/{filterId}` */
  filter(filterId: string): Promise<JsonObject> {
    return this.call((session) => filter(session, filterId));
  }
}
