import http from "node:http";
import https from "node:https";
import type { SecureContextOptions } from "node:tls";
import type { Notification, Transport } from "../hub/options.js";
import { JsonFields, parseText } from "../tls/json.js";
import { DIRECTORY_PATH, MEDIA_TYPE, ROOM_ID } from "./protocol.js";
import { parseJsonBody } from "./request.js";

const MAX_RESPONSE_BYTES = 64 * 1024;
const DIRECTORY_MS = 3_600_000;

/** What `httpTransport` takes. */
export interface HttpTransportOptions {
  /** The hub's own domain, for the `From` header. */
  readonly domain: string;
  /** The origin that has a provider's directory, usually `https://${provider}`. With `undefined` its messages wait. */
  readonly originOf: (provider: string) => string | undefined;
  /** The hub's client certificate and key, and the roots that providers' certificates must lead to. */
  readonly tls?: Pick<SecureContextOptions, "cert" | "key" | "ca">;
}

function refusedBy(url: URL, { statusCode, headers }: http.IncomingMessage): Error {
  const after = headers["retry-after"] ?? "";
  const retryAfterMs = /^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - Date.now();
  return Object.assign(new Error(`${url.origin}${url.pathname} answered ${statusCode}`), { retryAfterMs });
}

/** Posts each notification to its provider's `notify` endpoint, which it finds in the provider's directory. */
export function httpTransport({ domain, originOf, tls }: HttpTransportOptions): Transport {
  const secure = new https.Agent({ ...tls, keepAlive: true, timeout: 4000 });
  const directories = new Map<string, { template: string; until: number }>();

  async function exchange(
    url: URL,
    { provider, signal }: Notification,
    body?: Uint8Array,
  ): Promise<Uint8Array> {
    const headers = { Host: provider, From: `mimi@${domain}`, ...(body && { "Content-Type": MEDIA_TYPE }) };
    const request = { method: body ? "POST" : "GET", headers, signal };
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      // Wherever the URL leads, the certificate must be the provider's.
      const sent =
        url.protocol === "https:"
          ? https.request(url, { ...request, agent: secure, servername: provider }, resolve)
          : http.request(url, request, resolve);
      sent.on("error", reject).end(body);
    });
    const chunks: Buffer[] = [];
    let size = 0;
    // Without an encoding, a response gives buffers.
    for await (const chunk of response as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > MAX_RESPONSE_BYTES)
        throw new Error(`${url.origin} sent too long an answer`);
      chunks.push(chunk);
    }
    if (response.statusCode !== (body ? 201 : 200)) throw refusedBy(url, response);
    return Buffer.concat(chunks);
  }

  async function notifyUrl(notification: Notification): Promise<URL> {
    const { provider, room } = notification;
    const origin = originOf(provider);
    if (origin === undefined) throw new Error(`no address is known for ${provider}`);
    let known = directories.get(provider);
    if (!known || known.until < Date.now()) {
      const directory = parseJsonBody(await exchange(new URL(DIRECTORY_PATH, origin), notification));
      known = {
        template: new JsonFields(directory, "any").required("notify", parseText),
        until: Date.now() + DIRECTORY_MS,
      };
      directories.set(provider, known);
    }
    const url = new URL(known.template.replace(ROOM_ID, encodeURIComponent(room)), origin);
    if (url.protocol !== "https:" && url.origin !== new URL(origin).origin)
      throw new Error(`the directory of ${provider} has a notify URL that is not HTTPS`);
    return url;
  }

  return {
    async notify(notification) {
      try {
        await exchange(await notifyUrl(notification), notification, notification.body);
      } catch (error) {
        directories.delete(notification.provider);
        throw error;
      }
    },
  };
}
