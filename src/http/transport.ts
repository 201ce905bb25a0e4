import https from "node:https";
import type { SecureContextOptions } from "node:tls";
import { exchange } from "../hub/exchange.js";
import type { Notification, Transport } from "../hub/options.js";
import { JsonFields, parseText } from "../tls/json.js";
import { DIRECTORY_PATH, MEDIA_TYPE, ROOM_ID } from "./protocol.js";
import { parseJsonBody } from "./request.js";

const RESPONSE_LIMIT = { name: "the limit", bytes: 64 * 1024 };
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

function refusedBy(url: URL, status: number, after = ""): Error {
  const retryAfterMs = /^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - Date.now();
  return Object.assign(new Error(`${url.origin}${url.pathname} answered ${status}`), { retryAfterMs });
}

/** Posts each notification to its provider's `notify` endpoint, which it finds in the provider's directory. */
export function httpTransport({ domain, originOf, tls }: HttpTransportOptions): Transport {
  const secure = new https.Agent({ ...tls, keepAlive: true, timeout: 4000 });
  const directories = new Map<string, { template: string; until: number }>();

  async function call(url: URL, { provider, signal }: Notification, body?: Uint8Array): Promise<Uint8Array> {
    const headers = { Host: provider, From: `mimi@${domain}`, ...(body && { "Content-Type": MEDIA_TYPE }) };
    const request = { method: body ? "POST" : "GET", headers, signal };
    // Wherever the URL leads, the certificate must be the provider's.
    const security = url.protocol === "https:" && { agent: secure, servername: provider };
    const answer = await exchange(url, { ...request, ...security }, body, RESPONSE_LIMIT);
    if (answer.status !== (body ? 201 : 200))
      throw refusedBy(url, answer.status, answer.headers["retry-after"]);
    return answer.body;
  }

  async function notifyUrl(notification: Notification): Promise<URL> {
    const { provider, room } = notification;
    const origin = originOf(provider);
    if (origin === undefined) throw new Error(`no address is known for ${provider}`);
    let known = directories.get(provider);
    if (!known || known.until < Date.now()) {
      const directory = parseJsonBody(await call(new URL(DIRECTORY_PATH, origin), notification));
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
        await call(await notifyUrl(notification), notification, notification.body);
      } catch (error) {
        directories.delete(notification.provider);
        throw error;
      }
    },
  };
}
