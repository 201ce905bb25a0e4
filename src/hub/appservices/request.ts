// The hub's HTTP requests to a service. No redirect is followed, so the token goes only to the registered URL.
import type { AppService } from "../../matrix/client/appservice/registration.js";
import { isJsonObject } from "../../matrix/json.js";
import { exchange } from "../exchange.js";

export interface Request {
  readonly method: "GET" | "POST" | "PUT";
  /** What follows `/_matrix/app/v1`, already escaped. */
  readonly path: string;
  /** JSON. */
  readonly body?: string;
}

export interface Reply {
  readonly status: number;
  readonly text: string;
}

interface Bounds {
  readonly signal: AbortSignal;
  readonly responseBytes: number;
}

export const isSuccess = ({ status }: Reply): boolean => status >= 200 && status < 300;

/** `undefined` if the reply is not JSON. */
export function jsonOf({ text }: Reply): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

async function requestAt(
  { url, hsToken }: AppService,
  prefix: string,
  { method, path, body }: Request,
  { signal, responseBytes }: Bounds,
): Promise<Reply> {
  const target = new URL(`${url}${prefix}${path}`);
  const headers = { Authorization: `Bearer ${hsToken}`, ...(body && { "Content-Type": "application/json" }) };
  const limit = { name: "serviceResponseBytes", bytes: responseBytes };
  const answer = await exchange(target, { method, headers, signal }, body, limit);
  return { status: answer.status, text: answer.body.toString() };
}

/** As against a route that knows the request, and has not found what it names. */
function isUnknownRoute(reply: Reply): boolean {
  if (![404, 405, 501].includes(reply.status)) return false;
  const json = jsonOf(reply);
  return !isJsonObject(json) || (json.errcode ?? "M_UNRECOGNIZED") === "M_UNRECOGNIZED";
}

/** Rejects if no whole answer comes. A service that lacks today's route is tried at the legacy one. */
export async function request(service: AppService, asked: Request, bounds: Bounds): Promise<Reply> {
  const reply = await requestAt(service, "/_matrix/app/v1", asked, bounds);
  if (!isUnknownRoute(reply) || asked.path === "/ping") return reply;
  const prefix = asked.path.startsWith("/thirdparty/") ? "/_matrix/app/unstable" : "";
  const legacy = await requestAt(service, prefix, asked, bounds);
  return isSuccess(legacy) ? legacy : reply;
}
