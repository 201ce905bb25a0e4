import type { Violation } from "../policy/violation.js";

/** Why the hub did not do what it was asked. */
export type HubErrorCode =
  | "denied"
  | "no_such_room"
  | "room_exists"
  | "room_destroyed"
  | "wrong_kind"
  | "stale_revision"
  | "request_reused"
  | "wrong_server"
  | "damaged"
  | "closed"
  | "backlog"
  | "undelivered";

/**
 * A call that the hub refused. It changed nothing. With the code `denied`, `violations` says why. The codes `backlog`
 * and `undelivered` are about deliveries, and only `onError` gets them.
 */
export class HubError extends Error {
  override readonly name = "HubError";

  constructor(
    readonly code: HubErrorCode,
    message: string,
    readonly violations: readonly Violation[] = [],
  ) {
    super(message);
  }
}

export function denial(...violations: readonly Violation[]): HubError {
  return new HubError("denied", violations.map(({ message }) => message).join("; "), violations);
}

export const isDenial = (error: unknown): error is HubError =>
  error instanceof HubError && error.code === "denied";
