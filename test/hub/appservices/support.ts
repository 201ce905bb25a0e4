// An application service on loopback. Every transaction is checked against the specification's schema.
import { once } from "node:events";
import http from "node:http";
import { text as readText } from "node:stream/consumers";
import { expect, onTestFinished } from "vitest";
import { eventually, SERVER } from "../../support/hub.js";
import { bodies, homeserver, matrixUser } from "../../support/matrix-api.js";
import { checkRequest } from "../../support/openapi.js";

export const QUICK = { retryMs: 5, maxRetryMs: 20 };
export const enc = encodeURIComponent;

// Handlers. The port stays taken while a service is down, so that no other server can get its traffic.
export const up = ({ method }) => (method === "GET" ? [404, { errcode: "M_NOT_FOUND" }] : [200, {}]);
export const down = ({ socket }) => void socket.destroy();
export const silent = () => undefined;

/** `handle` gives a status, a body and headers, or nothing for no answer. `accepted` has each transaction once. */
export async function startService(id = "irc", more = {}) {
  const server = http.createServer(async (request, response) => {
    const { method, url, headers, socket } = request;
    const seen = { method, url, headers, socket, body: await readText(request).catch(() => "") };
    service.requests.push(seen);
    const [status, json, extra] = (await service.handle(seen)) ?? [];
    if (!status) return;
    if (method === "PUT" && status === 200)
      service.accepted.set(url.split("/").at(-1), JSON.parse(seen.body));
    response.writeHead(status, extra).end(typeof json === "string" ? json : JSON.stringify(json));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close().closeAllConnections();
    for (const { headers } of service.requests) expect(headers.authorization).toBe(`Bearer hs-secret-${id}`);
    for (const [name, body] of service.accepted)
      checkRequest("PUT", `/_matrix/app/v1/transactions/${name}`, body, "application-service");
  });
  const service = {
    handle: up,
    requests: [],
    accepted: new Map(),
    registration: {
      id,
      url: `http://127.0.0.1:${server.address().port}`,
      as_token: `as-secret-${id}`,
      hs_token: `hs-secret-${id}`,
      sender_localpart: `${id}bot`,
      namespaces: {
        users: [{ exclusive: true, regex: `@_${id}_` }],
        aliases: [{ exclusive: true, regex: `#_${id}_` }],
      },
      ...more,
    },
    events: () => [...service.accepted.values()].flatMap(({ events }) => events),
    ephemeral: () => [...service.accepted.values()].flatMap(({ ephemeral = [] }) => ephemeral),
    said: () => bodies(service.events()),
    hears: (body) => eventually(service.said).toContain(body),
    asked: () => service.requests.filter(({ method }) => method === "GET").map(({ url }) => url),
    /** The service acting as a user, by default its own. */
    as(fetcher, localpart?, query = {}) {
      const user = `@${localpart ?? service.registration.sender_localpart}:${SERVER}`;
      const added = new URLSearchParams({ ...(localpart && { user_id: user }), ...query });
      const asserting = (path, options) =>
        fetcher(`${path}${path.includes("?") ? "&" : "?"}${added}`, options);
      return matrixUser(asserting, user, service.registration.as_token);
    },
  };
  return service;
}

/** A hub with its routes and these services. `errors` has what it reports. */
export async function bridged(database, services, { limits, ...options } = {}) {
  const errors = [];
  const server = await homeserver(database, {
    appservices: services.map(({ registration }) => registration),
    limits: { ...QUICK, ...limits },
    onError: (error, context) => errors.push({ message: error.message, ...context }),
    ...options,
  });
  return { ...server, errors, as: (service, ...rest) => service.as(server.app.request, ...rest) };
}
