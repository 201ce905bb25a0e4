// From a request's endpoint to what answers it.
import { notFound } from "../../matrix/client/errors.js";
import type { FederationRequest } from "../../matrix/federation/requests.js";
import { type JsonObject, member } from "../../matrix/json.js";
import { resolveAlias } from "../client/directory/aliases.js";
import { lookUpProfile } from "../client/user/profiles.js";
import { acceptInvite, acceptMembership, makeTemplate } from "./handshakes.js";
import type { Link } from "./link.js";
import { pdusOf, Reader } from "./reads.js";
import { receiveTransaction } from "./transactions.js";

const HANDSHAKES = {
  make_join: "join",
  send_join: "join",
  make_knock: "knock",
  send_knock: "knock",
  make_leave: "leave",
  send_leave: "leave",
} as const;

/** Or a server could have this one ask a third for it. */
function own({ clients }: Link, id: string): string {
  if (!clients.isLocal(id)) throw notFound(`${id} is not of this server`);
  return id;
}

export async function serve(link: Link, origin: string, request: FederationRequest): Promise<JsonObject> {
  const open = (roomId: string): Promise<Reader> => Reader.open(link, roomId, origin);
  switch (request.endpoint) {
    case "send":
      return receiveTransaction(link, origin, request.txnId, request.body);
    case "invite":
      return acceptInvite(link, origin, request);
    case "make_join":
    case "make_knock":
    case "make_leave":
      return makeTemplate(link, origin, HANDSHAKES[request.endpoint], request);
    case "send_join":
    case "send_knock":
    case "send_leave":
      return acceptMembership(link, origin, HANDSHAKES[request.endpoint], request);
    case "event":
      return Reader.event(link, request.eventId, origin);
    case "event_auth":
      return (await open(request.roomId)).authChain(request.eventId);
    case "state":
    case "state_ids": {
      const { state, authChain } = await (await open(request.roomId)).state(request.eventId);
      return request.endpoint === "state"
        ? { pdus: pdusOf(state), auth_chain: pdusOf(authChain) }
        : { pdu_ids: state.map(({ id }) => id), auth_chain_ids: authChain.map(({ id }) => id) };
    }
    case "get_missing_events":
      return (await open(request.roomId)).missingEvents(request.body);
    case "backfill":
      return (await open(request.roomId)).backfill(request.v, request.limit);
    case "query/directory":
      return resolveAlias(link.clients, own(link, request.roomAlias));
    case "query/profile": {
      const { userId, field } = request;
      const profile = await lookUpProfile(link.clients, own(link, userId));
      return field === undefined ? profile : { [field]: member(profile, field) };
    }
  }
}
