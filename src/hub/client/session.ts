import { forbidden, type MatrixApiError } from "../../matrix/client/errors.js";
import type { SenderClaim } from "../../policy/room/preauthorizations.js";
import type { Clients } from "./clients.js";

/** Who makes a Matrix request, as the embedder has authenticated it. */
export interface Caller {
  /** A Matrix ID on the hub's server. */
  readonly userId: string;
  readonly deviceId: string;
  /** What the embedder has verified about the user, for a room's preauthorizations. */
  readonly claims?: readonly SenderClaim[];
  /** @internal The application service that acts as the user, and the time that it gives the user's events. */
  readonly service?: {
    readonly id: string;
    readonly timestamp?: number;
    readonly isRateLimited: boolean;
    readonly isDeviceless: boolean;
  };
}

/** A caller at a hub. */
export interface Session extends Caller {
  readonly clients: Clients;
}

export const notInRoom = (user: string, roomId: string): MatrixApiError =>
  forbidden(`${user} is not in the room ${roomId}`);
