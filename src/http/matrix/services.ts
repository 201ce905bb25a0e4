// The client routes that exist for application services, or that they answer.
import { LOGIN_TYPE, noLogin } from "../../hub/appservices/users.js";
import { MatrixApiError } from "../../matrix/client/errors.js";
import { openRoute, type Route, route } from "./route.js";

const noAccounts = (): MatrixApiError =>
  new MatrixApiError("M_UNRECOGNIZED", "This server has no login or registration for clients");

export const SERVICE_ROUTES: readonly Route[] = [
  openRoute("POST", "/register", async ({ hub, body, authenticate }) => {
    if (body.type !== LOGIN_TYPE) throw noAccounts();
    return hub.appservices.register(await authenticate(), body);
  }),
  openRoute("POST", "/login", ({ body }) => {
    throw body.type === LOGIN_TYPE ? noLogin() : noAccounts();
  }),
  route("POST", "/appservice/:id/ping", (r) => r.hub.appservices.ping(r.caller, r.param("id"), r.body), [
    "/v1",
  ]),

  route("GET", "/thirdparty/protocols", (r) => r.hub.appservices.thirdParty.protocols()),
  route("GET", "/thirdparty/protocol/:protocol", (r) =>
    r.hub.appservices.thirdParty.protocol(r.param("protocol")),
  ),
  ...(["user", "location"] as const).flatMap((kind) => [
    route("GET", `/thirdparty/${kind}`, (r) => r.hub.appservices.thirdParty.reverse(kind, r.query)),
    route("GET", `/thirdparty/${kind}/:protocol`, (r) =>
      r.hub.appservices.thirdParty.search(kind, r.param("protocol"), r.query),
    ),
  ]),
];
