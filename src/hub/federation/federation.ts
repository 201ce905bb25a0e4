import { forbidden } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import type { RoomEvent } from "../../matrix/event.js";
import {
  type FederationRequest,
  type FederationResponse,
  parseRequest,
  serverName,
} from "../../matrix/federation/requests.js";
import type { Clients } from "../client/clients.js";
import { clientError } from "../client/errors.js";
import type { Dispatcher } from "../outbox/dispatcher.js";
import { backfill } from "./backfill.js";
import { catchUp } from "./catch-up.js";
import { announce } from "./fan-out.js";
import { foreignRooms } from "./foreign.js";
import type { Link } from "./link.js";
import { MatrixRooms } from "./matrix-rooms.js";
import { NOTICE, noticeCourier, queueSignal } from "./notices-out.js";
import { type FederationOptions, federationLimits } from "./options.js";
import { PARCEL, parcelCourier } from "./parcels.js";
import { Peers } from "./peers.js";
import { serve } from "./serve.js";
import { CATCH_UP } from "./waiting.js";

/** A hub among other Matrix servers. Local users act in their rooms through `hub.client`, as in the hub's own. */
export class Federation {
  /** The key that signs the hub's events, for other servers to be told of. */
  readonly key: { readonly keyId: string; readonly publicKey: string };
  /** @internal */ private readonly link: Link;

  /** @internal */
  constructor(clients: Clients, dispatcher: Dispatcher, options: FederationOptions) {
    const { hub: context, rooms, hooks } = clients;
    const limits = federationLimits(options);
    const peers = new Peers(context, options, limits);
    const link = {
      context,
      clients,
      limits,
      peers,
      rooms: new MatrixRooms(context, rooms, limits.cachedRooms),
    };
    this.link = link;
    this.key = { keyId: context.key.keyId, publicKey: context.key.publicKey };

    rooms.observers.push((step) => {
      for (const { steps, standing } of step.rooms())
        for (const entry of steps.flatMap((one) => announce(one, step.author, standing)))
          step.outbox.push(entry);
    });
    hooks.foreign = foreignRooms(link);
    hooks.listeners.push((transaction, signal) => queueSignal(link, transaction, signal));
    dispatcher.add(PARCEL, parcelCourier(context, peers, dispatcher.giveUp));
    dispatcher.add(NOTICE, noticeCourier(link));
    dispatcher.add(CATCH_UP, ({ destination, lane, signal }) => catchUp(link, lane, destination, signal));
  }

  /** Answers another server. `origin` is its name, as the caller has authenticated it. It never throws: a refusal is an answer. */
  async handle(request: FederationRequest, from: { readonly origin: string }): Promise<FederationResponse> {
    const { context, limits } = this.link;
    try {
      const { origin } = s.readParam(s.object({ origin: serverName }, {}), from, "from");
      if (origin.toLowerCase() === context.serverName.toLowerCase())
        throw forbidden("a server does not federate with itself");
      return {
        status: 200,
        body: await serve(this.link, origin, parseRequest(request, limits.requestBytes)),
      };
    } catch (error) {
      const refusal = clientError(error);
      if (refusal.status === 500) context.onError(error, { task: "answering a server" });
      return { status: refusal.status, body: refusal.toJSON() };
    }
  }

  /**
   * Fetches from another server's room the events `from` and those before them, the latest first: `limit` at most,
   * by default a page. Their signatures are checked, and they are not stored. It throws a `MatrixApiError`.
   */
  backfill(
    roomId: string,
    { from, limit }: { readonly from: readonly string[]; readonly limit?: number },
  ): Promise<RoomEvent[]> {
    return backfill(this.link, roomId, from, limit ?? this.link.limits.pageEvents);
  }

  /** @internal */
  close(): Promise<void> {
    this.link.peers.close();
    return this.link.rooms.idle();
  }
}
