import type { Clients } from "../client/clients.js";
import type { HubContext } from "../context.js";
import type { MatrixRooms } from "./matrix-rooms.js";
import type { FederationLimits } from "./options.js";
import type { Peers } from "./peers.js";

/** All that the parts of federation share. */
export interface Link {
  readonly context: HubContext;
  readonly clients: Clients;
  readonly limits: FederationLimits;
  readonly peers: Peers;
  readonly rooms: MatrixRooms;
}
