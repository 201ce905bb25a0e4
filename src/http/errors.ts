import type { Context } from "hono";
import type { HTTPException } from "hono/http-exception";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { HubError, type HubErrorCode } from "../hub/errors.js";
import type { Hub } from "../hub/hub.js";
import { violationToJson } from "../policy/json/verdict.js";
import { StoreError } from "../store/errors.js";
import { InputError } from "../tls/errors.js";

/** A request that a route refuses before the hub sees it. */
export class HttpError extends Error {
  constructor(
    readonly status: ContentfulStatusCode,
    readonly code: string,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

const STATUS: Partial<Record<HubErrorCode, ContentfulStatusCode>> = {
  no_such_room: 404,
  room_destroyed: 410,
  room_exists: 409,
  wrong_kind: 409,
  stale_revision: 412,
  request_reused: 422,
  closed: 503,
};

const hasResponse = (error: Error): error is HTTPException => "getResponse" in error;

/** Turns whatever a route throws into JSON. An unexpected error goes to the hub's `onError`, and not to the caller. */
export function errorHandler(hub: Hub): (error: Error, c: Context) => Response {
  return (error, c) => {
    const { message } = error;
    if (error instanceof HttpError)
      return c.json({ error: error.code, message }, error.status, error.headers);
    // The embedder's `authenticate` may throw Hono's own refusal, from any copy of Hono.
    if (hasResponse(error)) return error.getResponse();
    if (error instanceof StoreError && error.code === "closed")
      return c.json({ error: error.code, message }, 503);
    if (error instanceof InputError) return c.json({ error: "bad_input", message }, 400);
    if (error instanceof HubError) {
      const violations: unknown[] = error.violations.map(violationToJson);
      if (error.code === "denied") return c.json({ allowed: false, violations }, 403);
      const status = STATUS[error.code];
      if (status) return c.json({ error: error.code, message }, status);
    }
    hub.context.onError(error, { task: "answering a request", method: c.req.method, path: c.req.path });
    return c.json({ error: "internal", message: "the hub could not finish the request; send it again" }, 500);
  };
}
