import type { MatrixClient } from "../../hub/client/client.js";
import { lookUpProfile } from "../../hub/client/user/profiles.js";
import { versionsBody } from "../../matrix/client/capabilities.js";
import { requireSelf } from "../../matrix/client/errors.js";
import { type MatrixRequest, openRoute, type Route, route } from "./route.js";

const ACCOUNT_DATA = ["/user/:user/account_data/:type", "/user/:user/rooms/:room/account_data/:type"];
const TAGS = "/user/:user/rooms/:room/tags";
const PROFILE_PREFIXES = ["/v3", "/r0", "/unstable/uk.tcpip.msc4133"];

/** The caller's client, if the path names the caller. */
function own({ client, caller, param }: MatrixRequest, what: string): MatrixClient {
  requireSelf(caller.userId, param("user"), what);
  return client;
}

/** Nothing is pushed, but a client asks for its rules before it starts. */
const NO_PUSH_RULES = { override: [], content: [], room: [], sender: [], underride: [] };

export const USER_ROUTES: readonly Route[] = [
  openRoute("GET", "/versions", versionsBody, [""]),
  route("GET", "/capabilities", ({ client }) => client.capabilities()),
  route("GET", "/account/whoami", ({ caller }) => ({
    user_id: caller.userId,
    ...(!caller.service?.isDeviceless && { device_id: caller.deviceId }),
    is_guest: false,
  })),
  route("GET", ["/pushrules", "/pushrules/"], () => ({ global: NO_PUSH_RULES })),

  route("GET", "/sync", ({ client, query, signal }) => client.sync(query, { signal })),
  route("POST", "/user/:user/filter", (r) => own(r, "filter").createFilter(r.body)),
  route("GET", "/user/:user/filter/:id", (r) => own(r, "filter").filter(r.param("id"))),
  route("PUT", "/sendToDevice/:type/:txn", (r) =>
    r.client.sendToDevice(r.param("type"), r.body, r.param("txn")),
  ),

  route("GET", ACCOUNT_DATA, (r) =>
    own(r, "account data").accountData(r.param("type"), r.param("room") || undefined),
  ),
  route("PUT", ACCOUNT_DATA, (r) =>
    own(r, "account data").setAccountData(r.param("type"), r.body, r.param("room") || undefined),
  ),
  route("GET", TAGS, (r) => own(r, "account data").tags(r.param("room"))),
  route("PUT", `${TAGS}/:tag`, (r) => own(r, "account data").setTag(r.param("room"), r.param("tag"), r.body)),
  route("DELETE", `${TAGS}/:tag`, (r) =>
    own(r, "account data").setTag(r.param("room"), r.param("tag"), undefined),
  ),

  route("GET", "/presence/:user/status", (r) => r.client.presence(r.param("user"))),
  route("PUT", "/presence/:user/status", (r) => own(r, "presence").setPresence(r.body)),
  openRoute(
    "GET",
    ["/profile/:user", "/profile/:user/:key"],
    (r) => lookUpProfile(r.hub.clients, r.param("user"), r.param("key") || undefined),
    PROFILE_PREFIXES,
  ),
  route(
    "PUT",
    "/profile/:user/:key",
    (r) => own(r, "profile").setProfileField(r.param("key"), r.body),
    PROFILE_PREFIXES,
  ),
  route(
    "DELETE",
    "/profile/:user/:key",
    (r) => own(r, "profile").setProfileField(r.param("key"), undefined),
    PROFILE_PREFIXES,
  ),
];
