// Everything that `serve` answers.
import type { HttpBindings } from "@hono/node-server";
import { type Context, Hono } from "hono";
import { routePath } from "hono/route";
import { matrixIdOf } from "../../bridge/user-ids.js";
import { errorHandler } from "../../http/errors.js";
import { matrixRoutes } from "../../http/matrix/routes.js";
import { certifiedProvider } from "../../http/mutual-tls.js";
import { providerRoutes } from "../../http/provider-routes.js";
import { authenticatedByToken, bearerTokenOf } from "../../http/request.js";
import { roomRoutes } from "../../http/room-routes.js";
import type { Caller } from "../../hub/client/session.js";
import type { Hub } from "../../hub/hub.js";
import { holderOfToken } from "../../hub/tokens.js";
import { streamPosition } from "../../store/store.js";
import { logFailure, logLine } from "./logger.js";
import { Metrics } from "./metrics.js";
import type { Settings } from "./settings.js";

export function buildApp(hub: Hub, { baseUrl, maxBodyBytes }: Settings, stopping: AbortSignal): Hono {
  const { store } = hub.context;
  const metrics = new Metrics(hub);
  const byCertificate = (c: Context<{ Bindings: HttpBindings }>): string | undefined =>
    certifiedProvider(c.env.incoming.socket, c.req.header("From"));
  const byToken = async (c: Context): Promise<string | undefined> => {
    const token = bearerTokenOf(c);
    return token === undefined ? undefined : (await holderOfToken(store, token))?.user;
  };
  const byMatrixToken = async (token: string): Promise<Caller | undefined> => {
    const holder = await holderOfToken(store, token);
    return holder && { userId: matrixIdOf(holder.user, hub.context.serverName), deviceId: holder.deviceId };
  };

  const app = new Hono().onError(errorHandler(hub));
  app.notFound((c) => c.json({ error: "not_found", message: "there is no such route" }, 404));
  app.use(async (c, next) => {
    const started = performance.now();
    await next();
    const [ms, { status }, { method, path }] = [performance.now() - started, c.res, c.req];
    if (stopping.aborted) c.header("Connection", "close");
    metrics.observe(routePath(c), status, ms / 1000);
    // The query is left out, since it may hold a token.
    if (path !== "/health") logLine("info", "request", { method, path, status, ms: Math.round(ms) });
  });
  app.get("/health", async (c) => {
    const position = await streamPosition(store.db).catch((error: unknown) =>
      logFailure(error, { task: "checking health" }),
    );
    return position === undefined ? c.json({ status: "no database" }, 503) : c.json({ status: "ok" });
  });
  app.get("/metrics", async (c) => {
    await authenticatedByToken(c, byToken);
    return c.text(await metrics.render(), 200, {
      "Content-Type": "text/plain; version=0.0.4; charset=utf-8",
    });
  });
  app.route("/", providerRoutes(hub, { authenticate: byCertificate, baseUrl, maxBodyBytes }));
  app.route("/", roomRoutes(hub, { authenticate: byToken, maxBodyBytes }));
  app.route("/", matrixRoutes(hub, { authenticate: byMatrixToken }));
  return app;
}
