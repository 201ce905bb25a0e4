// The Matrix client-server API as a Hono app.
import { type Context, Hono } from "hono";
import { clientError } from "../../hub/client/errors.js";
import type { Caller } from "../../hub/client/session.js";
import type { Hub } from "../../hub/hub.js";
import { MatrixApiError } from "../../matrix/client/errors.js";
import { parseJsonObject } from "../../matrix/client/requests/body.js";
import { parseAccessToken } from "../../matrix/client/requests/query.js";
import { HttpError } from "../errors.js";
import { RateLimit } from "../rate-limit.js";
import { bodyOf } from "../request.js";
import { ROOM_ROUTES } from "./room-routes.js";
import type { OpenRequest, Route } from "./route.js";
import { SERVICE_ROUTES } from "./services.js";
import { USER_ROUTES } from "./user-routes.js";

const ROUTES: readonly Route[] = [...USER_ROUTES, ...ROOM_ROUTES, ...SERVICE_ROUTES];

const CORS = {
  "Access-Control-Allow-Origin": "*",
  "Access-Control-Allow-Methods": "GET, HEAD, POST, PUT, DELETE, OPTIONS",
  "Access-Control-Allow-Headers": "X-Requested-With, Content-Type, Authorization",
  "Access-Control-Expose-Headers": "Retry-After",
};

/** What `matrixRoutes` takes. */
export interface MatrixRouteOptions {
  /** Whose an access token is, or `undefined` if it is nobody's. */
  readonly authenticate: (token: string) => Caller | undefined | Promise<Caller | undefined>;
}

function respond(c: Context, body: unknown, status = 200): Response {
  const headers = { ...CORS, "Content-Type": "application/json", "Cache-Control": "no-store" };
  return c.newResponse(JSON.stringify(body), new Response(null, { status, headers }));
}

function refuse(hub: Hub, c: Context, thrown: unknown): Response {
  const isTooLarge = thrown instanceof HttpError && thrown.status === 413;
  const error = isTooLarge ? new MatrixApiError("M_TOO_LARGE", thrown.message) : clientError(thrown);
  if (error.status === 500)
    hub.context.onError(error.cause ?? error, {
      task: "answering a request",
      method: c.req.method,
      path: c.req.path,
    });
  const { retry_after_ms: wait } = error.extra;
  if (typeof wait === "number") c.header("Retry-After", String(Math.ceil(wait / 1000)));
  return respond(c, error, error.status);
}

async function requestOf(hub: Hub, c: Context): Promise<OpenRequest> {
  const { limits } = hub.clients;
  const hasBody = c.req.method === "PUT" || c.req.method === "POST";
  return {
    hub,
    query: c.req.query(),
    body: hasBody ? parseJsonObject(await bodyOf(c, { maxBodyBytes: limits.bodyBytes }), limits) : {},
    signal: c.req.raw.signal,
    param: (name) => c.req.param(name) ?? "",
    queries: (name) => c.req.queries(name) ?? [],
  };
}

/** Everything under `/_matrix/`, so mount any routes of your own there first. What it does not serve is `M_UNRECOGNIZED`. */
export function matrixRoutes(hub: Hub, { authenticate }: MatrixRouteOptions): Hono {
  const { hooks, limits } = hub.clients;
  const rateLimit = new RateLimit(
    limits.requestsPerMinute,
    (wait) =>
      new MatrixApiError("M_LIMIT_EXCEEDED", `More than ${limits.requestsPerMinute} requests in a minute`, {
        extra: { retry_after_ms: wait },
      }),
  );

  async function callerOf(c: Context): Promise<Caller> {
    const query = c.req.query();
    const token = parseAccessToken(c.req.header("Authorization"), query);
    const caller = (await hooks.authenticate?.(token, query)) ?? (await authenticate(token));
    if (typeof caller?.userId !== "string")
      throw new MatrixApiError("M_UNKNOWN_TOKEN", "The access token is not known", {
        extra: { soft_logout: false },
      });
    hub.appservices.checkCaller(caller);
    if (caller.service?.isRateLimited !== false) rateLimit.take(caller.userId, performance.now());
    return caller;
  }

  async function answer(c: Context, route: Route): Promise<Response> {
    if (route.isOpen)
      return respond(
        c,
        await route.answer({ authenticate: () => callerOf(c), ...(await requestOf(hub, c)) }),
      );
    const caller = await callerOf(c);
    return respond(
      c,
      await route.answer({ caller, client: hub.client(caller), ...(await requestOf(hub, c)) }),
    );
  }

  const unrecognized = (message: string, status: number) => (c: Context) =>
    refuse(hub, c, new MatrixApiError("M_UNRECOGNIZED", message, { status }));
  const app = new Hono();
  app.options("/_matrix/*", (c) => respond(c, {}));
  for (const route of ROUTES)
    app.on(route.method, [...route.paths], (c) =>
      answer(c, route).catch((error: unknown) => refuse(hub, c, error)),
    );
  for (const path of new Set(ROUTES.flatMap(({ paths }) => paths)))
    app.all(path, unrecognized("The route does not take this method", 405));
  app.all("/_matrix/*", unrecognized("There is no such route", 404));
  return app;
}
