import type { MatrixClient } from "../../hub/client/client.js";
import type { Caller } from "../../hub/client/session.js";
import type { Hub } from "../../hub/hub.js";
import type { Query } from "../../matrix/client/requests/query.js";
import type { Json, JsonObject } from "../../matrix/json.js";

/** A request whose path, query and body have been decoded. */
export interface OpenRequest {
  readonly hub: Hub;
  readonly query: Query;
  /** Empty for a method that has none. */
  readonly body: JsonObject;
  readonly signal: AbortSignal;
  /** A parameter of the path. It is empty if this form of the path lacks it. */
  readonly param: (name: string) => string;
  /** Every value of a query parameter. */
  readonly queries: (name: string) => string[];
}

/** The same, from an authenticated caller. */
export interface MatrixRequest extends OpenRequest {
  readonly caller: Caller;
  readonly client: MatrixClient;
}

/** The same, where the route decides whether it needs a caller. */
interface UncheckedRequest extends OpenRequest {
  readonly authenticate: () => Promise<Caller>;
}

type Method = "GET" | "PUT" | "POST" | "DELETE";
type Answer<Request> = (request: Request) => Promise<Json> | Json;

export type Route = { readonly method: Method; readonly paths: readonly string[] } & (
  | { readonly isOpen: true; readonly answer: Answer<UncheckedRequest> }
  | { readonly isOpen: false; readonly answer: Answer<MatrixRequest> }
);

/** What follows `/_matrix/client` in the paths that clients have used since before version 1.1. */
const CURRENT = ["/v3", "/r0"];

const pathsOf = (path: string | readonly string[], prefixes: readonly string[]): string[] =>
  prefixes.flatMap((prefix) => [path].flat().map((one) => `/_matrix/client${prefix}${one}`));

export function route(
  method: Method,
  path: string | readonly string[],
  answer: Answer<MatrixRequest>,
  prefixes: readonly string[] = CURRENT,
): Route {
  return { method, paths: pathsOf(path, prefixes), isOpen: false, answer };
}

/** A route that needs no token. */
export function openRoute(
  method: Method,
  path: string | readonly string[],
  answer: Answer<UncheckedRequest>,
  prefixes: readonly string[] = CURRENT,
): Route {
  return { method, paths: pathsOf(path, prefixes), isOpen: true, answer };
}
