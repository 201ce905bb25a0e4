// Matrix users who call the routes. Every response is checked against the specification's schemas.
import { expect } from "vitest";
import { matrixRoutes } from "../../src/http/index.js";
import { rolesUpdate, withCapabilities } from "../../src/hub/client/write/access.js";
import { allowed, SERVER, testHub } from "./hub.js";
import { checkResponse } from "./openapi.js";

const enc = encodeURIComponent;
let transactions = 0;

/** `fetcher` takes a path and the options of `fetch`. */
export function matrixUser(fetcher, id, token) {
  const call = async (method, path, body?) => {
    const url = path.startsWith("/_")
      ? path
      : `/_matrix/client${path.startsWith("/v1/") ? "" : "/v3"}${path}`;
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    const response = await fetcher(url, { method, headers, body: body && JSON.stringify(body) });
    const json = await response.json();
    checkResponse(method, url, response.status, json);
    return { status: response.status, json };
  };
  const ok = async (method, path, body?) => {
    const { status, json } = await call(method, path, body);
    expect(status, `${method} ${path}: ${JSON.stringify(json)}`).toBe(200);
    return json;
  };
  /** Such as "403 M_FORBIDDEN", or "200". */
  const outcome = async (method, path, body?) => {
    const { status, json } = await call(method, path, body);
    return [status, json.errcode].join(" ").trim();
  };
  const sendPath = (room, type) => `/rooms/${enc(room)}/send/${type}/t${++transactions}`;
  const user = {
    id,
    uri: `matrix:u/${id.slice(1)}`,
    since: undefined,
    call,
    ok,
    outcome,
    get: (path) => ok("GET", path),
    create: async (body = {}) => (await ok("POST", "/createRoom", body)).room_id,
    /** Such as `do(room, "ban", bob)`. Gives the outcome. */
    do: (room, action, target?) => outcome("POST", `/rooms/${enc(room)}/${action}`, { user_id: target?.id }),
    send: async (room, content, type = "m.room.message") =>
      (await ok("PUT", sendPath(room, type), content)).event_id,
    trySend: (room, content, type = "m.room.message") => outcome("PUT", sendPath(room, type), content),
    say: (room, body, more = {}) => user.send(room, text(body, more)),
    redact: (room, event) =>
      outcome("PUT", `/rooms/${enc(room)}/redact/${enc(event)}/t${++transactions}`, {}),
    state: (room, type, key = "") => ok("GET", `/rooms/${enc(room)}/state/${type}/${enc(key)}`),
    setState: (room, type, content, key = "") =>
      outcome("PUT", `/rooms/${enc(room)}/state/${type}/${enc(key)}`, content),
    /** Goes on from the last one. */
    async sync({ filter, ...rest }: Record<string, unknown> = {}) {
      const query = {
        since: user.since,
        filter: typeof filter === "object" ? JSON.stringify(filter) : filter,
        ...rest,
      };
      const json = await ok("GET", `/sync?${queryOf(query)}`);
      user.since = json.next_batch;
      return json;
    },
    messages: (room, query = {}) =>
      ok("GET", `/rooms/${enc(room)}/messages?${queryOf({ dir: "b", limit: 100, ...query })}`),
  };
  return user;
}

const queryOf = (query) =>
  new URLSearchParams(Object.entries(query).filter(([, value]) => value !== undefined));

export const text = (body, more = {}) => ({ msgtype: "m.text", body, ...more });
export const relatesTo = (rel_type, event_id, more = {}) => ({
  "m.relates_to": { rel_type, event_id, ...more },
});
export const bodies = (events) => events.flatMap(({ content }) => content.body ?? []);

/** A hub with its routes. A token is a localpart and a device, such as `alice/PHONE`. */
export async function homeserver(database = ":memory:", options = {}) {
  const hub = await testHub(database, { onError: (error) => console.error(error), ...options });
  const authenticate = (token) => {
    const [name, deviceId] = token.split("/");
    return deviceId && { userId: `@${name}:${SERVER}`, deviceId };
  };
  const app = matrixRoutes(hub, { authenticate });
  const user = (name, device = "ONE") => matrixUser(app.request, `@${name}:${SERVER}`, `${name}/${device}`);
  const [alice, bob, carol] = ["alice", "bob", "carol"].map((name) => user(name));
  /** Alice's room, which the others have joined. */
  const roomWith = async (others, body = {}) => {
    const room = await alice.create({ invite: others.map(({ id }) => id), ...body });
    for (const other of others) expect(await other.do(room, "join")).toBe("200");
    return room;
  };
  const uriOf = async (room) => (await alice.state(room, "org.mimi_policy.metadata")).room_uri;
  /** Takes a capability from the ordinary users of one of Alice's rooms. */
  const withhold = async (room, capability) => {
    const change = (policy) => {
      const roles = policy.roles.map((role) =>
        role.role_index === 2 ? withCapabilities(role, [], [capability]) : role,
      );
      return rolesUpdate(policy, { user: alice.uri }, roles);
    };
    allowed(await hub.apply(await uriOf(room), change));
  };
  return {
    withhold,
    hub,
    app,
    user,
    alice,
    bob,
    carol,
    roomWith,
    uriOf,
    nobody: matrixUser(app.request, "", undefined),
  };
}
