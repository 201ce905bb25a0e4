// Reading a request's room, body and token.
import type { Context } from "hono";
import { routePath } from "hono/route";
import { textOf } from "../tls/bytes.js";
import { InputError } from "../tls/errors.js";
import { HttpError } from "./errors.js";

/** What every set of routes takes. */
export interface BodyOptions {
  /** By default 32 MiB, which holds a room of 100,000 participants. */
  readonly maxBodyBytes?: number;
}

/** The end of a route's path, where the room's ID stands. */
export const ROOM = ":room{.+}";

/** A room's ID is either its URI, percent-encoded as one segment, or its URI without `mimi://`. */
export function roomOf(c: Context): string {
  const depth = routePath(c).split("/").length - 1;
  const spelled = new URL(c.req.url).pathname.split("/").slice(depth).join("/");
  try {
    const id = spelled.includes("/") ? spelled : decodeURIComponent(spelled);
    return id.startsWith("mimi://") ? id : `mimi://${id}`;
  } catch {
    throw new InputError("the room's ID in the path is not percent-encoded UTF-8");
  }
}

/** Stops reading at the limit, whatever `Content-Length` says. */
export async function bodyOf(
  c: Context,
  { maxBodyBytes = 32 * 2 ** 20 }: BodyOptions,
  count?: (bytes: number) => void,
): Promise<Uint8Array> {
  const tooLarge = (): HttpError => {
    c.header("Connection", "close");
    return new HttpError(413, "too_large", `the body is larger than ${maxBodyBytes} bytes`);
  };
  if (Number(c.req.header("Content-Length")) > maxBodyBytes) throw tooLarge();
  const reader = c.req.raw.body?.getReader();
  const chunks: Uint8Array[] = [];
  for (let size = 0; reader;) {
    const { done, value } = await reader.read().catch(() => {
      throw new InputError("the body was cut short");
    });
    if (done) break;
    if ((size += value.length) > maxBodyBytes) throw tooLarge();
    count?.(value.length);
    chunks.push(value);
  }
  return Buffer.concat(chunks);
}

/** An empty body is `{}`. */
export function parseJsonBody(body: Uint8Array): unknown {
  const text = textOf(body);
  if (text === undefined) throw new InputError("the body is not UTF-8");
  try {
    return JSON.parse(text.replace(/^\uFEFF/, "") || "{}");
  } catch (error) {
    throw new InputError(`the body is not JSON: ${error instanceof Error ? error.message : ""}`);
  }
}

export function bearerTokenOf(c: Context): string | undefined {
  return /^Bearer +(\S+)$/i.exec(c.req.header("Authorization") ?? "")?.[1];
}

type Authenticate = (c: Context) => string | undefined | Promise<string | undefined>;

/** Asks the embedder who is calling. Only text counts as an answer, so that a stray `true` lets nobody in. */
export async function authenticated(
  c: Context,
  authenticate: Authenticate,
  remedy: string,
  headers?: Record<string, string>,
): Promise<string> {
  const caller = await authenticate(c);
  if (typeof caller === "string" && caller !== "") return caller;
  throw new HttpError(401, "unauthenticated", remedy, headers);
}

export const authenticatedByToken = (c: Context, authenticate: Authenticate): Promise<string> =>
  authenticated(c, authenticate, "send a valid `Authorization: Bearer TOKEN` header", {
    "WWW-Authenticate": "Bearer",
  });
