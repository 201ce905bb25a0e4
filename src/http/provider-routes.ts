import { type Context, Hono } from "hono";
import type { Hub, Origin } from "../hub/hub.js";
import { SubmitMessageResponse, UpdateRoomResponse } from "../hub/mls/wire.js";
import { errorHandler } from "./errors.js";
import { Gate } from "./gate.js";
import { DIRECTORY_PATH, MEDIA_TYPE, ROOM_ID } from "./protocol.js";
import { authenticated, type BodyOptions, ROOM, roomOf } from "./request.js";

/** What `providerRoutes` takes. */
export interface ProviderRouteOptions extends BodyOptions {
  /** The domain of the provider that is calling, as its TLS certificate proves, or `undefined` to refuse it. */
  readonly authenticate: (c: Context) => string | undefined | Promise<string | undefined>;
  /** Where other providers reach these routes. By default where they asked for the directory. */
  readonly baseUrl?: string;
  /** The embedder's own endpoints, such as `keyMaterial` and `notify`, for the directory. */
  readonly directory?: Readonly<Record<string, string>>;
}

/** The MIMI protocol's directory, `update`, `submitMessage` and `groupInfo`, as a Hono app to mount. */
export function providerRoutes(hub: Hub, options: ProviderRouteOptions): Hono {
  const endpoints: Record<string, (uri: string, body: Uint8Array, from: Origin) => Promise<Uint8Array>> = {
    update: async (...request) => UpdateRoomResponse.encode(await hub.update(...request)),
    submitMessage: async (...request) => SubmitMessageResponse.encode(await hub.submitMessage(...request)),
    groupInfo: (...request) => hub.groupInfo(...request),
  };
  const gate = new Gate(hub.context.limits, options);
  const app = new Hono().onError(errorHandler(hub));
  app.get(DIRECTORY_PATH, (c) => {
    const base = options.baseUrl?.replace(/\/$/, "") ?? c.req.url.slice(0, c.req.url.indexOf(DIRECTORY_PATH));
    const own = Object.keys(endpoints).map((name) => [name, `${base}/v1/${name}/${ROOM_ID}`] as const);
    return c.json({ ...options.directory, ...Object.fromEntries(own) });
  });
  for (const [name, answer] of Object.entries(endpoints))
    app.post(`/v1/${name}/${ROOM}`, async (c) => {
      const remedy = "present a client certificate for the domain in a `From: mimi@DOMAIN` header";
      const provider = await authenticated(c, options.authenticate, remedy);
      return gate.pass(c, provider.toLowerCase(), async (body) => {
        const response = await answer(roomOf(c), body, { provider });
        return c.body(new Uint8Array(response), 200, { "Content-Type": MEDIA_TYPE });
      });
    });
  return app;
}
