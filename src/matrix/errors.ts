/** Why the room core refused its input. */
export type MatrixErrorCode =
  | "invalid_json"
  | "invalid_event"
  | "invalid_key"
  | "invalid_room"
  | "too_large"
  | "unsupported_version"
  | "forbidden";

/** Input that the room core refuses. With the code `forbidden`, `rule` names the authorization rule. */
export class MatrixError extends Error {
  override readonly name = "MatrixError";

  constructor(
    readonly code: MatrixErrorCode,
    message: string,
    readonly rule?: string,
  ) {
    super(message);
  }
}
