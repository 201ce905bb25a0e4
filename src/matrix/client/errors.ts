import { MatrixError } from "../errors.js";
import type { JsonObject } from "../json.js";

/** Each error code, with the HTTP status that it has unless an endpoint says otherwise. */
const STATUS = {
  M_APPSERVICE_LOGIN_UNSUPPORTED: 400,
  M_BAD_ALIAS: 400,
  M_BAD_JSON: 400,
  M_BAD_STATE: 400,
  M_BAD_STATUS: 502,
  M_CONNECTION_FAILED: 502,
  M_CONNECTION_TIMEOUT: 504,
  M_DUPLICATE_ANNOTATION: 400,
  M_EXCLUSIVE: 400,
  M_FORBIDDEN: 403,
  M_INCOMPATIBLE_ROOM_VERSION: 400,
  M_INVALID_PARAM: 400,
  M_INVALID_ROOM_STATE: 400,
  M_INVALID_USERNAME: 400,
  M_INVITE_BLOCKED: 403,
  M_KEY_NOT_ALLOWED: 403,
  M_KEY_TOO_LARGE: 400,
  M_LIMIT_EXCEEDED: 429,
  M_MISSING_PARAM: 400,
  M_MISSING_TOKEN: 401,
  M_NOT_FOUND: 404,
  M_NOT_JSON: 400,
  M_PROFILE_TOO_LARGE: 400,
  M_ROOM_IN_USE: 400,
  M_TOO_LARGE: 413,
  M_UNKNOWN: 500,
  M_UNKNOWN_DEVICE: 400,
  M_UNKNOWN_TOKEN: 401,
  M_UNRECOGNIZED: 404,
  M_UNSUPPORTED_ROOM_VERSION: 400,
  M_URL_NOT_SET: 400,
  M_USER_IN_USE: 400,
  M_USER_LIMIT_EXCEEDED: 403,
} as const;

/** The standard error codes in use. */
export type Errcode = keyof typeof STATUS;

/** A refusal as a Matrix client is to see it. `toJSON()` is the response's body. */
export class MatrixApiError extends Error {
  override readonly name = "MatrixApiError";
  readonly status: number;
  /** Further keys of the body, such as `retry_after_ms`. */
  readonly extra: JsonObject;

  constructor(
    readonly errcode: Errcode,
    message: string,
    options: { status?: number; extra?: JsonObject; cause?: unknown } = {},
  ) {
    super(message, options);
    this.status = options.status ?? STATUS[errcode];
    this.extra = options.extra ?? {};
  }

  toJSON(): JsonObject {
    return { ...this.extra, errcode: this.errcode, error: this.message };
  }
}

export const forbidden = (message: string): MatrixApiError => new MatrixApiError("M_FORBIDDEN", message);
export const notFound = (message: string): MatrixApiError => new MatrixApiError("M_NOT_FOUND", message);

const CORE_ERRCODES: Record<MatrixError["code"], Errcode> = {
  invalid_json: "M_BAD_JSON",
  invalid_event: "M_BAD_JSON",
  invalid_key: "M_UNKNOWN",
  invalid_room: "M_INVALID_ROOM_STATE",
  too_large: "M_TOO_LARGE",
  forbidden: "M_FORBIDDEN",
  unsupported_version: "M_UNSUPPORTED_ROOM_VERSION",
};

/** The answer to whatever was thrown. An unexpected error's text stays in `cause`, away from the client. */
export function toApiError(error: unknown): MatrixApiError {
  if (error instanceof MatrixApiError) return error;
  return error instanceof MatrixError
    ? new MatrixApiError(CORE_ERRCODES[error.code], error.message, { cause: error })
    : new MatrixApiError("M_UNKNOWN", "Internal server error", { cause: error });
}

/** For a path that names a user, who must be the caller. `what` is, say, "account data". */
export function requireSelf(caller: string, named: string, what: string): void {
  if (caller !== named) throw new MatrixApiError("M_FORBIDDEN", `The ${what} of another user is not yours`);
}
