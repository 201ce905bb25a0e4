import { MatrixApiError, toApiError } from "../../matrix/client/errors.js";
import { StoreError } from "../../store/errors.js";
import { InputError } from "../../tls/errors.js";
import { HubError, type HubErrorCode } from "../errors.js";

const REFUSALS: readonly HubErrorCode[] = ["denied", "wrong_kind", "room_destroyed", "no_such_room"];

export const isClosing = (error: unknown): boolean =>
  (error instanceof HubError || error instanceof StoreError) && error.code === "closed";

/** Whatever the hub threw, as a Matrix client is to see it. */
export function clientError(error: unknown): MatrixApiError {
  const options = { cause: error };
  if (error instanceof HubError && REFUSALS.includes(error.code))
    return new MatrixApiError("M_FORBIDDEN", error.message, options);
  if (error instanceof InputError) return new MatrixApiError("M_INVALID_PARAM", error.message, options);
  if (isClosing(error))
    return new MatrixApiError("M_UNKNOWN", "The server is stopping", { ...options, status: 503 });
  return toApiError(error);
}
