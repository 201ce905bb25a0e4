import { authIdsOf } from "../auth/selection.js";
import { compareCodePoints } from "../canonical-json.js";
import { CREATE, JOIN_RULES, MEMBER, type Pdu, POWER_LEVELS, type RoomEvent } from "../event.js";
import type { RoomVersion } from "../versions.js";
import { Column } from "./column.js";
import { Edges } from "./edges.js";
import { absentAuthEvent, type Loading } from "./loading.js";
import { Numbering } from "./numbering.js";
import { type Place, Places } from "./places.js";
import { readingAhead } from "./read-ahead.js";
import { NO_VERTEX, type Vertex, VertexSet } from "./vertex-set.js";

const USUAL_AUTH_EVENTS = 4;

/** Whether an event might take away someone's ability to act. */
function isPowerEvent({ type, state_key, sender, content }: Pdu): boolean {
  if (type === MEMBER)
    return (content.membership === "leave" || content.membership === "ban") && sender !== state_key;
  return state_key === "" && (type === POWER_LEVELS || type === JOIN_RULES || type === CREATE);
}

/** The first four characters as a number. Where two of these differ, the IDs are in the same order. */
function prefixOf(id: string): number {
  const NOT_ASCII = 127;
  let [prefix, code] = [0, 0];
  for (let at = 0; at < 4; at++) {
    if (code !== NOT_ASCII) code = at < id.length ? Math.min(id.charCodeAt(at), NOT_ASCII) : 0;
    prefix = (prefix << 7) | code;
  }
  return prefix;
}

/**
 * The part of a room's auth graph that one resolution has loaded. Events are numbered, and what walking and sorting
 * need is noted in columns as each is added, so that neither reads an event or makes an object for one.
 */
export class AuthGraph {
  readonly places = new Places();
  /** From each event to its auth events. */
  readonly auth: Edges;
  private readonly numbering: Numbering;
  /** By vertex. One that has only been cited has no event yet. */
  private readonly events: (RoomEvent | undefined)[] = [undefined];
  private readonly times = [0];
  private readonly prefixes: Column;
  private readonly powerFlags: Column;
  private readonly ownPlaces: Column;
  /** By position, the auth event cited last. The next event mostly cites the same, which spares hashing its ID. */
  private readonly lastCited: Vertex[] = [];

  /** `expected` is a guess at the number of events. */
  constructor(
    readonly version: RoomVersion,
    expected: number,
  ) {
    this.auth = new Edges(expected, USUAL_AUTH_EVENTS * expected);
    this.numbering = new Numbering(expected);
    this.prefixes = new Column(expected);
    this.powerFlags = new Column(expected);
    this.ownPlaces = new Column(expected);
  }

  /** Every vertex so far is below this. */
  get bound(): number {
    return this.events.length;
  }

  /** Adds an event without its auth chain. To give its `place` spares looking that up. */
  add(event: RoomEvent, place?: Place): Vertex {
    const { id, pdu } = event;
    const vertex = this.vertexOf(id);
    if (this.events[vertex]) return vertex;
    this.events[vertex] = event;
    this.times[vertex] = pdu.origin_server_ts;
    this.prefixes.set(vertex, prefixOf(id));
    this.powerFlags.set(vertex, Number(isPowerEvent(pdu)));
    this.ownPlaces.set(vertex, place ?? this.places.add(pdu.type, pdu.state_key));
    this.cite(vertex, authIdsOf(this.version, pdu));
    return vertex;
  }

  /** Completes the auth chains of all that has been added, a generation at a time. False if they go deeper. */
  *loadChains(generations: number): Loading<boolean> {
    let loaded = NO_VERTEX + 1;
    for (let left = generations; loaded < this.bound && left > 0; left--) {
      const { bound } = this;
      const wanted: Vertex[] = [];
      for (; loaded < bound; loaded++) if (!this.events[loaded]) wanted.push(loaded);
      yield* this.load(wanted);
    }
    return loaded === this.bound;
  }

  /** Adds these events and their own auth events, but no more of their chains. */
  *loadWithAuthEvents(ids: readonly string[]): Loading<VertexSet> {
    const vertices = ids.map((id) => this.vertexOf(id));
    yield* this.load(vertices);
    const cited = this.setOf([]);
    for (const vertex of vertices) this.auth.forEach(vertex, (to) => cited.add(to));
    yield* this.load([...cited.members]);
    return this.setOf([vertices]);
  }

  /** A set of these vertices, with room for all the others so far. */
  setOf(lists: readonly (readonly Vertex[])[]): VertexSet {
    const set = new VertexSet(this.bound);
    for (const list of lists) list.forEach((vertex) => set.add(vertex));
    return set;
  }

  event(vertex: Vertex): RoomEvent | undefined {
    return this.events[vertex];
  }

  require(vertex: Vertex): RoomEvent {
    const event = this.events[vertex];
    if (event) return event;
    throw absentAuthEvent(this.idOf(vertex));
  }

  placeOf(vertex: Vertex): Place {
    return this.ownPlaces.get(vertex);
  }

  isPowerEvent(vertex: Vertex): boolean {
    return this.powerFlags.get(vertex) === 1;
  }

  /** The auth event that `vertex` has in this place, or `NO_VERTEX`. */
  citedIn(vertex: Vertex, place: Place): Vertex {
    return this.auth.find(vertex, this.ownPlaces, place);
  }

  /** The earlier event first, and then the lesser ID. */
  compareAge(a: Vertex, b: Vertex): number {
    return (
      Math.sign((this.times[a] ?? 0) - (this.times[b] ?? 0)) ||
      this.prefixes.get(a) - this.prefixes.get(b) ||
      compareCodePoints(this.require(a).id, this.require(b).id)
    );
  }

  private idOf(vertex: Vertex): string {
    return this.numbering.ids[vertex] ?? "";
  }

  private *load(vertices: readonly Vertex[]): Loading<void> {
    const wanted = vertices.filter((vertex) => !this.events[vertex]);
    if (wanted.length === 0) return;
    readingAhead(yield wanted.map((vertex) => this.idOf(vertex)), [(event) => event], (event) =>
      this.add(event),
    );
    for (const vertex of wanted) this.require(vertex);
  }

  private cite(citer: Vertex, ids: readonly string[]): void {
    this.auth.reserve(citer, ids.length);
    const { lastCited, numbering } = this;
    ids.forEach((id, at) => {
      let cited = lastCited[at];
      if (!cited || numbering.ids[cited] !== id) lastCited[at] = cited = this.vertexOf(id);
      this.auth.add(citer, cited);
    });
  }

  private vertexOf(id: string): Vertex {
    const vertex = this.numbering.numberOf(id);
    if (vertex === this.bound) {
      this.events.push(undefined);
      this.times.push(0);
    }
    return vertex;
  }
}
