// mimi-policy/http: routes to mount, and the way to other providers. See spec-notes/http.md.
export { type MatrixRouteOptions, matrixRoutes } from "./matrix/routes.js";
export { certifiedProvider } from "./mutual-tls.js";
export { type ProviderRouteOptions, providerRoutes } from "./provider-routes.js";
export type { BodyOptions } from "./request.js";
export { type RoomRouteOptions, roomRoutes } from "./room-routes.js";
export { httpTransport, type HttpTransportOptions } from "./transport.js";
