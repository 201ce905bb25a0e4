// Answers another server's questions about a room's events and state.
import { forbidden, type MatrixApiError, notFound } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import { MEMBER, type Pdu, type RoomEvent } from "../../matrix/event.js";
import { eventIds } from "../../matrix/federation/requests.js";
import { serversIn } from "../../matrix/federation/servers.js";
import { serverOf } from "../../matrix/identifiers.js";
import type { JsonObject } from "../../matrix/json.js";
import { redact } from "../../matrix/redaction.js";
import { Ledger } from "../../matrix/room/ledger.js";
import { isServerAllowed } from "../../matrix/server-acl.js";
import type { RoomState } from "../../matrix/state/room-state.js";
import { Sight } from "../client/read/sight.js";
import { mayHear } from "./fan-out.js";
import type { HeldEvent } from "./history.js";
import { horizonOf } from "./horizon.js";
import type { Link } from "./link.js";
import type { Turn } from "./turn.js";

const DEFAULT_MISSING_EVENTS = 10;

export const pdusOf = (events: readonly RoomEvent[]): Pdu[] => events.map(({ pdu }) => pdu);
const lacking = (what: string): MatrixApiError => notFound(`this server does not have ${what}`);

export function requireAllowed({ matrix }: Turn, origin: string): void {
  if (!isServerAllowed(matrix.state, origin)) throw forbidden(`the room's ACL denies ${origin}`);
}

async function stateBefore({ stored, history }: Turn, { id, pdu }: RoomEvent): Promise<RoomState> {
  const ledger = new Ledger(stored.matrix, history);
  for (const parent of pdu.prev_events)
    if (!(await ledger.knownStateAfter(parent))) throw lacking(`the state at ${id}`);
  return ledger.resolve(await ledger.statesAfter(pdu.prev_events));
}

/** A room as one other server may read it. */
export class Reader {
  private readonly sights = new Map<string, Sight>();
  private users: string[] | undefined;

  private constructor(
    private readonly link: Link,
    private readonly view: Turn,
    private readonly origin: string,
    /** Nothing after this position exists for the reader. */
    private readonly horizon: number,
  ) {}

  /** Throws unless the server is in the room, or once was. */
  static async open(link: Link, roomId: string, origin: string): Promise<Reader> {
    const view = await link.rooms.view(roomId);
    requireAllowed(view, origin);
    const horizon = await horizonOf(view, origin);
    if (horizon === 0) throw forbidden(`${origin} is not in the room`);
    return new Reader(link, view, origin, horizon);
  }

  static async event(link: Link, eventId: string, origin: string): Promise<JsonObject> {
    const stored = link.context.store.db
      .selectFrom("events")
      .select("room_id")
      .where("event_id", "=", eventId);
    const row = await stored.executeTakeFirst();
    if (!row) throw lacking(eventId);
    const reader = await Reader.open(link, row.room_id, origin);
    return reader.asTransaction([await reader.find(eventId)]);
  }

  /** Those of the events that the reader may know of. */
  async pdus(ids: readonly string[]): Promise<Pdu[]> {
    return this.shown(await this.held(ids));
  }

  async authChain(eventId: string): Promise<JsonObject> {
    return { auth_chain: pdusOf(await this.view.history.authChain([(await this.find(eventId)).event])) };
  }

  /** The state before an event, and what that and the event rest on. */
  async state(eventId: string): Promise<{ state: RoomEvent[]; authChain: RoomEvent[] }> {
    const { view } = this;
    const held = await this.find(eventId);
    const events = (await stateBefore(view, held.event)).events();
    // An event's sender chooses its parents, so what the reader may see goes by the room's own state at the time.
    const seen = (await this.isVisible(held)) ? await view.history.stateAt(held.position - 1) : undefined;
    const isWhole = (event: RoomEvent): boolean =>
      this.isCurrent(event) || seen?.get(event.pdu.type, event.pdu.state_key)?.id === event.id;
    const state = events.map((event) => (isWhole(event) ? event : this.redacted(event)));
    return { state, authChain: await view.history.authChain([...events, held.event]) };
  }

  async backfill(from: readonly string[], limit: number): Promise<JsonObject> {
    return this.asTransaction(await this.walk(from, [], limit, 0));
  }

  async missingEvents(body: JsonObject): Promise<JsonObject> {
    const shape = s.object(
      { earliest_events: eventIds, latest_events: eventIds },
      { limit: s.count, min_depth: s.count },
    );
    const {
      earliest_events,
      latest_events,
      limit = DEFAULT_MISSING_EVENTS,
      min_depth = 0,
    } = s.readBody(shape, body, "body");
    const parents = (await this.held(latest_events)).flatMap(({ event }) => event.pdu.prev_events);
    const found = await this.walk(parents, [...earliest_events, ...latest_events], limit, min_depth);
    return { events: (await this.shown(found)).reverse() };
  }

  /** Breadth first, back through the graph. */
  private async walk(
    from: readonly string[],
    stops: readonly string[],
    limit: number,
    minDepth: number,
  ): Promise<HeldEvent[]> {
    const most = Math.min(limit, this.link.limits.pageEvents);
    const seen = new Set(stops);
    const found: HeldEvent[] = [];
    for (let next = from; next.length > 0 && found.length < most;) {
      const unread = next.filter((id) => !seen.has(id) && seen.add(id));
      const layer = (await this.held(unread)).filter(({ event }) => event.pdu.depth >= minDepth);
      found.push(...layer.sort((a, b) => b.position - a.position).slice(0, most - found.length));
      next = layer.flatMap(({ event }) => event.pdu.prev_events);
    }
    return found.sort((a, b) => b.position - a.position);
  }

  private async held(ids: readonly string[]): Promise<HeldEvent[]> {
    return (await this.view.history.events(ids)).filter(({ position }) => position <= this.horizon);
  }

  private async find(eventId: string): Promise<HeldEvent> {
    const [held] = await this.held([eventId]);
    if (!held) throw lacking(eventId);
    return held;
  }

  private async asTransaction(events: readonly HeldEvent[]): Promise<JsonObject> {
    const { serverName: origin, author } = this.view;
    return { origin, origin_server_ts: author.now, pdus: await this.shown(events) };
  }

  /** What may not be seen is redacted, so that the reader's graph has no hole. */
  private async shown(events: readonly HeldEvent[]): Promise<Pdu[]> {
    const pdus: Pdu[] = [];
    for (const held of events) {
      const isWhole = this.isCurrent(held.event) || (await this.isVisible(held));
      pdus.push((isWhole ? held.event : this.redacted(held.event)).pdu);
    }
    return pdus;
  }

  private redacted({ id, pdu }: RoomEvent): RoomEvent {
    return { id, pdu: redact(this.view.matrix.version, pdu) };
  }

  /** A server that is in the room knows its current state. */
  private isCurrent({ id, pdu }: RoomEvent): boolean {
    const { matrix, stored } = this.view;
    return this.horizon === stored.position && matrix.state.get(pdu.type, pdu.state_key)?.id === id;
  }

  /** Whether a client of one of the reader's users would be shown it here. */
  private async isVisible({ event: { pdu }, status, position }: HeldEvent): Promise<boolean> {
    const { db, matrix, standing } = this.view;
    // Of a room without a policy, what is soft-failed here may yet be accepted there.
    if (status !== "accepted" && (standing || status !== "soft_failed")) return false;
    if (pdu.type === MEMBER && serverOf(pdu.state_key ?? "") === this.origin) return true;
    for (const user of (this.users ??= this.likeliestUsers())) {
      const sight = this.sights.get(user) ?? (await Sight.of(db, matrix.id, user));
      this.sights.set(user, sight);
      if (sight.sees({ position, state_key: pdu.state_key ?? null, sender: pdu.sender })) return true;
    }
    return false;
  }

  private likeliestUsers(): string[] {
    const { matrix, standing, serverName } = this.view;
    const { joined = [], known = [] } = serversIn(matrix.state).get(this.origin) ?? {};
    const listening = [...joined].filter((user) => mayHear(standing, serverName, user));
    return [...new Set([...listening, ...joined, ...known])].slice(0, this.link.limits.readers);
  }
}
