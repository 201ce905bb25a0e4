/** A database that cannot be opened, or that this release must not use. */
export class StoreError extends Error {
  override readonly name = "StoreError";

  constructor(
    readonly code: "unreachable" | "newer_schema" | "closed",
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
