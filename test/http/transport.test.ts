import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { httpTransport } from "../../src/http/index.js";
import { ROOM, utf8 } from "../support/mls.js";

/** Notifies a provider whose directory has this `notify`, and which answers it like this. */
async function notifying(template, status, headers = {}, body = "") {
  const server = createServer((request, response) =>
    request.method === "GET"
      ? response.end(JSON.stringify({ notify: template(server.address().port) }))
      : response.writeHead(status, headers).end(body),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const transport = httpTransport({
    domain: "a.example",
    originOf: () => `http://127.0.0.1:${server.address().port}`,
  });
  return transport.notify({
    provider: "b.example",
    room: ROOM,
    body: utf8("x"),
    signal: new AbortController().signal,
  });
}

const own = (port) => `http://127.0.0.1:${port}/notify/{roomId}`;

test("only a 201 is a delivery, and Retry-After is passed on", async () => {
  await expect(notifying(own, 201)).resolves.toBeUndefined();
  await expect(notifying(own, 302, { Location: "/other" })).rejects.toThrow(/answered 302/);
  await expect(notifying(own, 503, { "Retry-After": "120" })).rejects.toMatchObject({
    retryAfterMs: 120_000,
  });
  await expect(notifying(own, 201, {}, "x".repeat(100_000))).rejects.toThrow(/too long/);
});

test("a directory cannot send the hub to another origin in the clear", async () => {
  await expect(notifying((port) => `http://localhost:${port}/{roomId}`, 201)).rejects.toThrow(/not HTTPS/);
});
