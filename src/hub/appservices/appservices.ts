import { matrixIdOf } from "../../bridge/user-ids.js";
import { checkMayManage, reserves, serviceWithToken } from "../../matrix/client/appservice/namespaces.js";
import type { AppService } from "../../matrix/client/appservice/registration.js";
import { forbidden } from "../../matrix/client/errors.js";
import type { JsonObject } from "../../matrix/json.js";
import type { User } from "../../policy/user.js";
import type { Clients } from "../client/clients.js";
import type { Caller } from "../client/session.js";
import type { Dispatcher } from "../outbox/dispatcher.js";
import { Audiences } from "./audience.js";
import { Calls } from "./calls.js";
import { queueSignal } from "./ephemeral.js";
import { queueEvents } from "./events.js";
import { courierFor, queueOf } from "./outbox.js";
import { ping } from "./ping.js";
import { Queries } from "./queries.js";
import { ThirdParty } from "./third-party.js";
import { callerFor, register } from "./users.js";

/** A hub's application services, and their part in its client API. */
export class AppServices {
  readonly thirdParty: ThirdParty;
  private readonly services: readonly AppService[];
  private readonly calls: Calls;

  constructor(
    private readonly clients: Clients,
    dispatcher: Dispatcher,
  ) {
    this.services = clients.hub.services;
    this.calls = new Calls(clients.hub);
    this.thirdParty = new ThirdParty(this.services, this.calls);
    if (this.services.length > 0) this.joinClientApi();
    const reachable = this.services.filter(({ url }) => url !== null);
    if (reachable.length > 0) this.startSending(reachable, dispatcher);
  }

  private joinClientApi(): void {
    const { clients, services } = this;
    const { hooks } = clients;
    const queries = new Queries(services, this.calls);
    hooks.authenticate = (token, query) => {
      const service = serviceWithToken(services, token);
      return service && callerFor(clients, services, service, query);
    };
    hooks.checkAlias = (caller, alias) => {
      checkMayManage(services, "aliases", alias, this.serviceOf(caller));
      return caller.service !== undefined;
    };
    hooks.queryAlias = (alias) => queries.exists("aliases", alias);
    hooks.queryUser = (userId) => queries.exists("users", userId);
  }

  private startSending(services: readonly AppService[], dispatcher: Dispatcher): void {
    const { hub, store, rooms, hooks } = this.clients;
    const audiences = new Audiences(services, hub.limits.cachedRooms);
    // The first look at a large room takes a while, so it is made before the write lock is taken.
    rooms.observers.push(async (step) => {
      for (const { steps } of step.rooms())
        for (const { room } of steps) if (!audiences.has(room.id)) await audiences.of(step.db, room.id);
    });
    store.finishers.push((transaction, start) => queueEvents(transaction, audiences, start));
    hooks.listeners.push((transaction, signal) => queueSignal(hub, audiences, transaction, signal));
    for (const service of services) dispatcher.add(queueOf(service).kind, courierFor(service, hub));
  }

  private serviceOf({ service }: Caller): AppService | undefined {
    return this.services.find(({ id }) => id === service?.id);
  }

  /** Throws if someone's own token names a user whom a service has to itself. */
  checkCaller({ userId, service }: Caller): void {
    if (!service) checkMayManage(this.services, "users", userId);
  }

  /** Whether a service has this user to itself, so that nobody's own token stands for it. */
  isReserved(user: User): boolean {
    const id = matrixIdOf(user, this.clients.hub.serverName);
    return this.services.some((service) => reserves(service, "users", id));
  }

  async register(caller: Caller, body: JsonObject): Promise<JsonObject> {
    const service = this.serviceOf(caller);
    if (!service) throw forbidden("Only an application service registers users here");
    return register(this.clients, this.services, service, body);
  }

  async ping(caller: Caller, id: string, body: JsonObject): Promise<JsonObject> {
    const service = this.serviceOf(caller);
    if (service?.id !== id) throw forbidden("The access token is not that application service's");
    return ping(this.clients.hub, this.calls, service, body);
  }

  /** Ends the requests to services for which clients are waiting. */
  close(): void {
    this.calls.close();
  }
}
