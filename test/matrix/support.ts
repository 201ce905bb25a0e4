import { createHash } from "node:crypto";
import {
  appendEvents,
  createRoom,
  emptyRoom,
  MemoryHistory,
  receiveEvents,
  signEvent,
  signingKey,
  verifyKey,
} from "../../src/matrix/index.js";
import { serverOf } from "../../src/matrix/identifiers.js";
import { eventTemplate } from "../../src/matrix/room/local.js";

export const VERSIONS = ["10", "11", "12", "I.1"];
export const [alice, bob, carol, dave] = ["@alice:a.test", "@bob:b.test", "@carol:c.test", "@dave:b.test"];
export const NOW = 1_700_000_000_000;

const pairs = new Map();
function pairOf(server) {
  if (!pairs.has(server)) {
    const key = signingKey(server, "ed25519:1", createHash("sha256").update(server).digest());
    pairs.set(server, { key, verify: verifyKey(key.keyId, key.publicKey) });
  }
  return pairs.get(server);
}

export const keyOf = (server) => pairOf(server).key;
export const keySource = { keys: (server) => [pairOf(server).verify], now: NOW };
export const authorFor = (user, now = NOW) => ({ key: keyOf(serverOf(user)), now });

export const state = (sender, type, content, state_key = "") => ({ type, sender, content, state_key });
export const membership = (sender, membership, target = sender, more = {}) =>
  state(sender, "m.room.member", { membership, ...more }, target);
export const message = (sender, body = "hello") => ({ type: "m.room.message", sender, content: { body } });
export const topic = (sender, text) => state(sender, "m.room.topic", { topic: text });

/** Power levels in which alice, the creator, outranks `users`. */
export const levels = (version, sender, users, more = {}) =>
  state(sender, "m.room.power_levels", {
    users: version === "12" ? users : { [alice]: 100, ...users },
    ...more,
  });

/** A signed event after the room's extremities, whether or not the rules allow it. */
export const forge = (room, draft, overrides = {}) =>
  signEvent(room.version, { ...eventTemplate(room, draft, NOW), ...overrides }, authorFor(draft.sender).key);

export const stateIds = (roomState) => roomState.events().map(({ id }) => id);
export const outcomes = (step) =>
  step.events.map(({ status, refusal }) => (refusal ? `${status}: ${refusal.rule}` : status));

/** A server's copy of one room. */
export class Server {
  log = [];

  constructor(room, history = new MemoryHistory()) {
    this.room = room;
    this.history = history;
  }

  /** A public room of alice's, which bob (level 50) and carol have joined. */
  static withRoom(version = "12", history = undefined) {
    const server = new Server(undefined, history);
    server.keep(createRoom({ creator: alice, version }, authorFor(alice)));
    server.send(levels(version, alice, { [bob]: 50 }));
    server.send(state(alice, "m.room.join_rules", { join_rule: "public" }));
    server.send(membership(bob, "join"));
    server.send(membership(carol, "join"));
    return server;
  }

  keep(step) {
    this.history.record(step);
    this.room = step.room;
    for (const { event } of step.events) this.log.push(event.pdu);
    return step;
  }

  send(draft, now = NOW) {
    return this.keep(appendEvents(this.room, [draft], authorFor(draft.sender, now))).events[0].event;
  }

  async receive(pdus, more = {}) {
    return this.keep(await receiveEvents(this.room, pdus, { ...keySource, history: this.history, ...more }));
  }

  blank(history = undefined) {
    return new Server(emptyRoom(this.room.id, this.room.version.id), history);
  }

  /** Another server that has received everything so far. */
  async replica(history = undefined) {
    const other = this.blank(history);
    await other.receive(this.log);
    return other;
  }
}
