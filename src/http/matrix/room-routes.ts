import { resolveAlias } from "../../hub/client/directory/aliases.js";
import { publicRooms, roomVisibility } from "../../hub/client/directory/public-rooms.js";
import { requireSelf } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import { type OpenRequest, openRoute, type Route, route } from "./route.js";

const ROOM = "/rooms/:room";
/** An empty state key may be left out, with or without its slash. */
const STATE = [`${ROOM}/state/:type`, `${ROOM}/state/:type/`, `${ROOM}/state/:type/:key`];
const RELATIONS = ["", "/:rel", "/:rel/:type"].map((rest) => `${ROOM}/relations/:event${rest}`);

const viaOf = ({ queries }: OpenRequest): string[] => [...queries("via"), ...queries("server_name")];

export const ROOM_ROUTES: readonly Route[] = [
  route("POST", "/createRoom", ({ client, body }) => client.createRoom(body)),
  route("GET", "/joined_rooms", ({ client }) => client.joinedRooms()),
  route("POST", "/join/:room", (r) => r.client.join(r.param("room"), r.body, viaOf(r))),
  route("POST", "/knock/:room", (r) => r.client.knock(r.param("room"), r.body, viaOf(r))),
  route("POST", `${ROOM}/join`, (r) =>
    r.client.join(s.readParam(s.roomId, r.param("room"), "roomId"), r.body),
  ),
  ...(["invite", "leave", "kick", "ban", "unban", "upgrade"] as const).map((action) =>
    route("POST", `${ROOM}/${action}`, (r) => r.client[action](r.param("room"), r.body)),
  ),
  route("POST", `${ROOM}/forget`, (r) => r.client.forget(r.param("room"))),

  route("PUT", `${ROOM}/send/:type/:txn`, (r) =>
    r.client.send(r.param("room"), r.param("type"), r.body, r.param("txn")),
  ),
  route("PUT", `${ROOM}/redact/:event/:txn`, (r) =>
    r.client.redact(r.param("room"), r.param("event"), r.body, r.param("txn")),
  ),
  route("PUT", STATE, (r) => r.client.setState(r.param("room"), r.param("type"), r.param("key"), r.body)),
  route("GET", STATE, (r) => r.client.stateEvent(r.param("room"), r.param("type"), r.param("key"), r.query)),
  route("GET", `${ROOM}/state`, (r) => r.client.state(r.param("room"))),
  route("GET", `${ROOM}/members`, (r) => r.client.members(r.param("room"), r.query)),
  route("GET", `${ROOM}/joined_members`, (r) => r.client.joinedMembers(r.param("room"))),
  route("GET", `${ROOM}/messages`, (r) => r.client.messages(r.param("room"), r.query)),
  route("GET", `${ROOM}/event/:event`, (r) => r.client.event(r.param("room"), r.param("event"))),
  route("GET", `${ROOM}/context/:event`, (r) => r.client.context(r.param("room"), r.param("event"), r.query)),
  route(
    "GET",
    RELATIONS,
    ({ client, param, query }) =>
      client.relations(
        param("room"),
        param("event"),
        query,
        param("rel") || undefined,
        param("type") || undefined,
      ),
    ["/v1"],
  ),
  route("GET", `${ROOM}/threads`, (r) => r.client.threads(r.param("room"), r.query), ["/v1"]),

  route("PUT", `${ROOM}/typing/:user`, ({ client, caller, param, body }) => {
    requireSelf(caller.userId, param("user"), "typing");
    return client.setTyping(param("room"), body);
  }),
  route("POST", `${ROOM}/receipt/:type/:event`, (r) =>
    r.client.sendReceipt(r.param("room"), r.param("type"), r.param("event"), r.body),
  ),
  route("POST", `${ROOM}/read_markers`, (r) => r.client.setReadMarkers(r.param("room"), r.body)),

  route("GET", `${ROOM}/aliases`, (r) => r.client.aliases(r.param("room"))),
  openRoute("GET", "/directory/room/:alias", (r) => resolveAlias(r.hub.clients, r.param("alias"))),
  route("PUT", "/directory/room/:alias", (r) => r.client.setAlias(r.param("alias"), r.body)),
  route("DELETE", "/directory/room/:alias", (r) => r.client.setAlias(r.param("alias"), undefined)),
  openRoute("GET", "/directory/list/room/:room", (r) => roomVisibility(r.hub.clients, r.param("room"))),
  route("PUT", "/directory/list/room/:room", (r) => r.client.setVisibility(r.param("room"), r.body)),
  openRoute("GET", "/publicRooms", ({ hub, query: { limit, since, server } }) =>
    publicRooms(hub.clients, { limit: limit === undefined ? undefined : Number(limit), since, server }),
  ),
  route("POST", "/publicRooms", (r) => r.client.publicRooms({ ...r.body, server: r.query.server })),
];
