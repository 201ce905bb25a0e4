// The server-server API without its transport.
import { MatrixApiError } from "../client/errors.js";
import { roomAlias } from "../client/requests/rooms.js";
import * as s from "../client/shape.js";
import { parseServerName } from "../identifiers.js";
import type { JsonObject } from "../json.js";

/** What a user can ask of a room that its server is not in. */
export type Handshake = "join" | "knock" | "leave";

/** A request between servers: the specification's endpoint, the parameters of its path and query, and its body. */
export type FederationRequest =
  | { readonly endpoint: "send"; readonly txnId: string; readonly body: JsonObject }
  | {
      readonly endpoint: `make_${Handshake}`;
      readonly roomId: string;
      readonly userId: string;
      readonly ver?: readonly string[];
    }
  | {
      readonly endpoint: `send_${Handshake}` | "invite";
      readonly roomId: string;
      readonly eventId: string;
      readonly body: JsonObject;
    }
  | { readonly endpoint: "query/directory"; readonly roomAlias: string }
  | { readonly endpoint: "query/profile"; readonly userId: string; readonly field?: string }
  | { readonly endpoint: "event"; readonly eventId: string }
  | {
      readonly endpoint: "state" | "state_ids" | "event_auth";
      readonly roomId: string;
      readonly eventId: string;
    }
  | { readonly endpoint: "get_missing_events"; readonly roomId: string; readonly body: JsonObject }
  | {
      readonly endpoint: "backfill";
      readonly roomId: string;
      readonly v: readonly string[];
      readonly limit: number;
    };

/** An answer: the specification's status code, and its body, which is a standard error unless the status is 200. */
export interface FederationResponse {
  readonly status: number;
  readonly body: JsonObject;
}

// The specification's limits on a transaction.
export const MAX_PDUS = 50;
export const MAX_EDUS = 100;
/** How many events a request may name, or send as a room's preview. */
export const MAX_LISTED = 100;

export const serverName = s.textThat("a server name", (name) => parseServerName(name) !== undefined);
export const eventIds = s.listOf(s.eventId, MAX_LISTED);

const [roomId, eventId, body] = [s.roomId, s.eventId, s.anyObject];
const template = s.object({ roomId, userId: s.userId }, { ver: s.listOf(s.label, MAX_LISTED) });
const submission = s.object({ roomId, eventId, body }, {});
const atEvent = s.object({ roomId, eventId }, {});

function parseParameters(request: JsonObject): FederationRequest {
  const read = <A>(shape: s.Shape<A>): A => s.readParam(shape, request, "request");
  const { endpoint } = request;
  switch (endpoint) {
    case "send":
      return { endpoint, ...read(s.object({ txnId: s.label, body }, {})) };
    case "make_join":
    case "make_knock":
    case "make_leave":
      return { endpoint, ...read(template) };
    case "send_join":
    case "send_knock":
    case "send_leave":
    case "invite":
      return { endpoint, ...read(submission) };
    case "event":
      return { endpoint, ...read(s.object({ eventId }, {})) };
    case "state":
    case "state_ids":
    case "event_auth":
      return { endpoint, ...read(atEvent) };
    case "get_missing_events":
      return { endpoint, ...read(s.object({ roomId, body }, {})) };
    case "backfill":
      return { endpoint, ...read(s.object({ roomId, v: eventIds, limit: s.count }, {})) };
    case "query/directory":
      return { endpoint, ...read(s.object({ roomAlias }, {})) };
    case "query/profile":
      return { endpoint, ...read(s.object({ userId: s.userId }, { field: s.label })) };
    default:
      throw new MatrixApiError("M_UNRECOGNIZED", "request.endpoint is not one that this server has");
  }
}

function bytesOf(request: JsonObject): number {
  try {
    return Buffer.byteLength(JSON.stringify(request));
  } catch (cause) {
    throw new MatrixApiError("M_BAD_JSON", "the request is not JSON, or is nested too deeply", { cause });
  }
}

/** Checks a request's size and parameters. Its body is for the endpoint to read. */
export function parseRequest(input: unknown, maxBytes: number): FederationRequest {
  const request = s.readParam(s.anyObject, input, "request");
  if (bytesOf(request) > maxBytes)
    throw new MatrixApiError("M_TOO_LARGE", `the request is larger than ${maxBytes} bytes (requestBytes)`);
  return parseParameters(request);
}
