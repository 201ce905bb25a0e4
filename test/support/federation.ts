// Hubs in one process, joined by a link that can be made faulty.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { RoleData } from "../../src/components/roles.js";
import { openHub } from "../../src/hub/index.js";
import { createRoom, propose } from "../../src/index.js";
import { signingKey, verifyKey } from "../../src/matrix/index.js";
import { eventTemplate } from "../../src/matrix/room/local.js";
import { signEvent } from "../../src/matrix/signing.js";
import { loadMatrixRoom } from "../../src/hub/room/load.js";
import { outboxSize } from "../../src/store/outbox.js";
import { allowed, edit, eventually } from "./hub.js";
import { checkRequest, checkResponse } from "./openapi.js";

export const [A, B, C] = ["a.example", "b.example", "c.example"];
export const [alice, bob, bea, carol] = [`@alice:${A}`, `@bob:${B}`, `@bea:${B}`, `@carol:${C}`];
export const uriOf = (id) => `matrix:u/${id.slice(1)}`;
export const text = (body) => ({ msgtype: "m.text", body });
export const keyOf = (server) =>
  signingKey(server, "ed25519:1", createHash("sha256").update(server).digest());
const serverOf = (id) => id.slice(id.indexOf(":") + 1);

function routeOf({ endpoint, roomId, eventId, userId, txnId }) {
  const version = ["invite", "send_join", "send_leave"].includes(endpoint) ? "v2" : "v1";
  const method = endpoint === "get_missing_events" ? "POST" : /^(send|invite)/.test(endpoint) ? "PUT" : "GET";
  const inPath = endpoint.startsWith("query")
    ? []
    : endpoint.startsWith("state")
      ? [roomId]
      : [roomId, eventId, userId, txnId];
  const path = ["/_matrix/federation", version, endpoint, ...inPath.filter(Boolean).map(encodeURIComponent)];
  return [method, path.join("/")];
}

/** These schemas still require an event's `origin`, which is in no room version's event format and which we do not write. */
function withOrigin(endpoint, body) {
  if (endpoint === "invite" && body.event) return { ...body, event: { origin: A, ...body.event } };
  return endpoint.startsWith("send_") ? { origin: A, ...body } : body;
}

const wire = (value) => JSON.parse(JSON.stringify(value));

export class Network {
  hubs = new Map();
  /** Every request that a hub made. */
  calls = [];
  /** What the hubs reported, and bodies that break the specification's schemas. */
  errors = [];
  faults = [];
  /** Carries a call. `deliver` may be called late, twice or never. */
  carry = (call, deliver) => deliver();

  static async of(newDatabase, names = [A, B], options = {}) {
    const network = new Network();
    for (const name of names) await network.open(name, await newDatabase(), options);
    onTestFinished(() => expect(network.faults).toEqual([]));
    return network;
  }

  async open(serverName, database, { limits, ...options } = {}) {
    const hub = await openHub({
      serverName,
      database,
      signingKey: keyOf(serverName),
      limits: { retryMs: 5, maxRetryMs: 40 },
      onError: (error, context) => {
        this.errors.push({ error, context });
        if (error.name !== "MatrixApiError" && !/closed|closing/.test(error.message)) this.faults.push(error);
      },
      ...options,
      federation: {
        limits,
        keys: (server) => [verifyKey("ed25519:1", keyOf(server).publicKey)],
        transport: ({ destination, request }) => {
          const call = { origin: serverName, destination, request: wire(request) };
          this.calls.push(call);
          if (request.body)
            this.conform(() =>
              checkRequest(...routeOf(request), withOrigin(request.endpoint, request.body), "server-server"),
            );
          return this.carry(call, () => this.ask(serverName, destination, call.request));
        },
      },
    });
    onTestFinished(() => hub.close());
    this.hubs.set(serverName, Object.assign(hub, { database }));
    return hub;
  }

  conform(check) {
    try {
      check();
    } catch (error) {
      this.faults.push(error);
    }
  }

  async ask(origin, destination, request) {
    const { status, body } = wire(await this.hubs.get(destination).federation.handle(request, { origin }));
    if (status !== 503)
      this.conform(() =>
        checkResponse(
          ...routeOf(request),
          status,
          request.endpoint === "invite" ? withOrigin("invite", body) : body,
          "server-server",
        ),
      );
    return { status, body };
  }

  hub = (server) => this.hubs.get(server);
  as = (userId, deviceId = "PHONE") => this.hub(serverOf(userId)).client({ userId, deviceId });

  /** Loses the calls that `isCut` picks, by default all. */
  cut(isCut = () => true) {
    this.carry = (call, deliver) => (isCut(call) ? Promise.reject(new Error("no route")) : deliver());
  }

  heal() {
    this.cut(() => false);
  }

  /** Loses requests and answers, holds calls back, and repeats them later. */
  degrade(random) {
    const late = [];
    this.carry = async (call, deliver) => {
      const roll = random();
      if (late.length > 0 && random() < 0.3) await late.splice(Math.floor(random() * late.length), 1)[0]();
      if (roll < 0.15) throw new Error("request lost");
      if (roll < 0.25) throw (late.push(deliver), new Error("request held back"));
      if (roll < 0.5) await sleep(random() * 15);
      if (roll > 0.85) return (await Promise.all([deliver(), deliver()]))[0];
      const answer = await deliver();
      if (roll > 0.7) throw new Error("answer lost");
      if (roll > 0.6) late.push(deliver);
      return answer;
    };
    return async () => {
      this.heal();
      for (const deliver of late.splice(0)) await deliver();
    };
  }

  /** Waits until every outbox is empty, twice running, since one hub's delivery can fill another's. */
  async quiet(servers = [...this.hubs.keys()]) {
    const sizes = () => Promise.all(servers.map((server) => outboxSize(this.hub(server).context.store.db)));
    await eventually(async () => Math.max(...(await sizes()), ...(await sizes()))).toBe(0);
  }

  /** A room of A's that Alice owns, and that `members` (ID → role) have been invited to and have joined. */
  async room(members = {}, { template = "moderated", version, roles = (role) => role } = {}) {
    const uri = `mimi://${A}/r/${this.calls.length}-${Math.random().toString(36).slice(2)}`;
    const policy = createRoom({ template, uri, owner: uriOf(alice), clients: [] });
    const { matrixRoomId: id } = await this.hub(A).createRoom(policy, { matrix: { version } });
    const room = new TestRoom(this, id, uri);
    await this.as(alice).join(id);
    await room.editRoles(roles);
    for (const [user, role] of Object.entries(members))
      await room.edit((update) => update.add(uriOf(user), role));
    await this.quiet();
    for (const user of Object.keys(members)) await this.as(user).join(id);
    await this.quiet();
    return room;
  }
}

export const isNamed = (role, name) => Buffer.from(role.role_name).toString() === name;

/** For `editRoles`: gives a role, by its name, more and fewer capabilities. */
export const adjust =
  (name, more, fewer = []) =>
  (role) =>
    !isNamed(role, name)
      ? role
      : {
          ...role,
          role_capabilities: [...role.role_capabilities.filter((one) => !fewer.includes(one)), ...more],
        };

class TestRoom {
  transactions = 0;

  constructor(
    readonly network,
    readonly id,
    readonly uri?,
  ) {}

  edit = async (change) => allowed(await edit(this.network.hub(A), this.uri, uriOf(alice), change));

  async editRoles(change) {
    const hub = this.network.hub(A);
    const build = (room) => {
      const sender = { user: uriOf(alice) };
      return propose(room, sender)
        .updateComponent("roles_list", RoleData.toJson({ roles: room.roles.map(change) }))
        .build();
    };
    allowed(await hub.apply(this.uri, build));
  }

  isListed = async (user) =>
    (await this.network.hub(A).room(this.uri)).policy.roleOf(uriOf(user)) !== undefined;
  say = async (user, body) =>
    (await this.network.as(user).send(this.id, "m.room.message", text(body))).event_id;

  async matrix(server) {
    return (await this.network.hub(server).context.store.read((db) => loadMatrixRoom(db, this.id))).matrix;
  }

  stateOn = async (server) =>
    (await this.matrix(server)).state.events().map(({ id, pdu }) => [id, pdu.content]);
  memberOn = async (server, user) =>
    (await this.matrix(server)).state.get("m.room.member", user)?.pdu.content;

  async rowOn(server, eventId) {
    const events = this.network.hub(server).context.store.db.selectFrom("events");
    return events.select(["status", "pdu"]).where("event_id", "=", eventId).executeTakeFirst();
  }

  statusOn = async (server, eventId) => (await this.rowOn(server, eventId))?.status;

  /** The texts that a user's client is shown, oldest first. */
  async heardBy(user) {
    const { chunk } = await this.network.as(user).messages(this.id, { dir: "f", limit: "1000" });
    return chunk.flatMap(({ content }) => content.body ?? []);
  }

  /** An event that a server signs without asking the rules or the policy, after `parents` or the room's extremities. */
  async forge(draft, { room, parents, signer = serverOf(draft.sender), now = Date.now() } = {}) {
    const base = room ?? (await this.matrix(A));
    const placed = parents
      ? {
          ...base,
          extremities: parents.map(({ id, pdu }) => ({ id, depth: pdu.depth })),
          state: parents.reduce((state, one) => state.with(one), base.state),
        }
      : base;
    return signEvent(base.version, eventTemplate(placed, draft, now), keyOf(signer));
  }

  /** Sends a transaction, and gives the answer. */
  push({ events = [], edus = [], origin = B, to = A, txnId = `forged-${++this.transactions}` }) {
    const body = { origin, origin_server_ts: Date.now(), pdus: events.map(({ pdu }) => pdu), edus };
    return this.network.ask(origin, to, { endpoint: "send", txnId, body });
  }
}

export const roomIn = (network, id) => new TestRoom(network, id);
export const message = (sender, body) => ({ type: "m.room.message", sender, content: text(body) });
export const member = (sender, membership, more = {}, state_key = sender) => ({
  type: "m.room.member",
  sender,
  state_key,
  content: { membership, ...more },
});
