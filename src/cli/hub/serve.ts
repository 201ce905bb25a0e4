import { getRequestListener } from "@hono/node-server";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { type Hub, openHub } from "../../hub/hub.js";
import { DEFAULT_DATABASE, describeLocation } from "../../store/store.js";
import { Failure, messageOf } from "../failure.js";
import { print, printJson } from "../output/terminal.js";
import { buildApp } from "./app.js";
import { expectingRefusals } from "./failures.js";
import { logLine } from "./logger.js";
import { type ServeOptions, type Settings, settingsOf } from "./settings.js";

/** How long the requests that are under way get to finish. */
const GRACE_MS = 10_000;
const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Aborts at the first signal. A second one ends the process at once, as it would by default. */
function stopSignal(): AbortSignal {
  const controller = new AbortController();
  const stop = (signal: string): void => {
    for (const name of SIGNALS) process.off(name, stop);
    controller.abort(signal);
  };
  for (const name of SIGNALS) process.on(name, stop);
  return controller.signal;
}

function createServer({ tls }: Settings, listener: http.RequestListener): http.Server {
  if (!tls) return http.createServer(listener);
  // A certificate is asked for and not demanded, since callers with a token have none. The routes check it.
  return https.createServer(
    { ...tls, requestCert: tls.ca !== undefined, rejectUnauthorized: false },
    listener,
  );
}

async function listen(
  server: http.Server,
  host: string,
  { port, tls }: Settings,
): Promise<{ url: string; port: number }> {
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw new Failure(`cannot listen on ${host}, port ${port}: ${messageOf(error)}`);
  });
  const bound = server.address();
  if (typeof bound !== "object" || !bound) throw new Failure(`${host} is not a network address`);
  if (!tls && !/^(127\.|::1$)/.test(bound.address))
    logLine("warn", "tokens will cross the network in the clear, unless a proxy adds TLS; see --tls-cert");
  const address = bound.family === "IPv6" ? `[${bound.address}]` : bound.address;
  return { url: `${tls ? "https" : "http"}://${address}:${bound.port}`, port: bound.port };
}

async function run(hub: Hub, settings: Settings, options: ServeOptions): Promise<void> {
  const stopping = stopSignal();
  const answer = getRequestListener(buildApp(hub, settings, stopping).fetch);
  const server = createServer(settings, (request, response) => void answer(request, response));
  const place = await listen(server, options.host, settings);
  const database = describeLocation(options.database ?? DEFAULT_DATABASE);
  logLine("info", "listening", { ...place, serverName: options.serverName, database });
  if (options.json) printJson(place);
  else print([`listening on ${place.url}`]);

  if (!stopping.aborted) await once(stopping, "abort");
  logLine("info", "stopping", { signal: String(stopping.reason) });
  const closed = once(server.close(), "close");
  hub.context.store.watches.end();
  const cut = setTimeout(() => server.closeAllConnections(), GRACE_MS);
  await closed.finally(() => clearTimeout(cut));
}

export function serve(options: ServeOptions): Promise<void> {
  return expectingRefusals(async () => {
    // A log reader that has gone away must not take the hub with it.
    process.stderr.on("error", () => undefined);
    const settings = await settingsOf(options);
    const hub = await openHub(settings.hub);
    await run(hub, settings, options).finally(() => hub.close());
    logLine("info", "stopped");
  });
}
