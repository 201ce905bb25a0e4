import type { Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import type { Kind } from "../kinds.js";
import { groupBy, isFirstSight, remember } from "../memo.js";
import type { OwnMoves } from "../own-moves.js";
import type { Moves } from "../role-graph.js";

/**
 * The roles that a party might come to hold, with as many accounts as it likes. It errs only towards more, so
 * what it lacks is out of reach, and what it has is still to be shown.
 */
export class Reach {
  /** Where the party's users can be, outside the list included. */
  readonly places = new Set<Place>();
  /** The roles that they can act in. */
  readonly actors = new Set<number>();
  private feeders: Map<Kind, Set<Place>> | undefined;
  private actorsByMoves: Map<Moves, number[]> | undefined;
  private readonly exitsByKind = new Map<Kind, Set<Place>>();

  constructor(
    readonly own: OwnMoves,
    listed: Iterable<number>,
    acting: Iterable<number> = [],
    barred: ReadonlySet<Place> = new Set(),
  ) {
    const { graph } = own;
    const { places, actors } = this;
    const waiting = new Map<Place, ReadonlySet<Place>[]>();
    const seen = new Set<object>();
    const enter = (targets: ReadonlySet<Place> | ReadonlyMap<Place, unknown>): void => {
      if (!isFirstSight(seen, targets)) return;
      graph.budget.spend(targets.size / 4);
      for (const to of targets.keys()) if (!places.has(to) && !barred.has(to)) places.add(to);
    };
    const act = (actor: number): void => {
      if (!isFirstSight(actors, actor) || places.size === graph.places.length) return;
      const moves = graph.movesOf(actor);
      if (!isFirstSight(seen, moves)) return;
      graph.budget.spend(moves.size);
      for (const [from, targets] of moves) {
        if (places.has(from)) enter(targets);
        else remember(waiting, from, () => []).push(targets);
      }
    };
    for (const place of [null, ...listed]) places.add(place);
    for (const actor of [...acting, ...own.unlisted.keys()]) act(actor);
    // A set's iterator also visits what is added on the way.
    for (const place of places) {
      enter(own.from(place));
      waiting.get(place)?.forEach(enter);
      if (place !== null) act(place);
    }
  }

  /** The same, without the roles that are full in `room` and in which the party cannot make room. */
  static within(room: Room, own: OwnMoves, listed: readonly number[], acting: readonly number[]): Reach {
    const barred = new Set(own.graph.assignable.filter((role) => isFull(room, role)));
    for (const role of listed) barred.delete(role);
    for (;;) {
      const reach = new Reach(own, listed, acting, barred);
      const opened = [...barred].filter(
        (role) =>
          room.roster.headcount(role).participants > 0 &&
          [...reach.movers.keys()].some((moves) => moves.has(role)),
      );
      if (opened.length === 0) return reach;
      for (const role of opened) barred.delete(role);
    }
  }

  /** The actors, by the moves that they can make. */
  private get movers(): Map<Moves, number[]> {
    return (this.actorsByMoves ??= groupBy(this.actors, (actor) => this.own.graph.movesOf(actor)));
  }

  /** Where the party might move a user of its own from a place. Shared by a kind, so it may hold the place itself. */
  exits(from: Place): ReadonlySet<Place> {
    const { graph } = this.own;
    return remember(this.exitsByKind, graph.kindOf(from), () => {
      const exits = new Set(this.own.from(from).keys());
      for (const moves of this.movers.keys()) {
        const targets = moves.get(from);
        graph.budget.spend(1 + (targets?.size ?? 0) / 4);
        targets?.forEach((to) => exits.add(to));
      }
      return exits;
    });
  }

  /** For each place that can help towards a goal, the fewest further moves that it leaves to make. */
  distancesTo(goals: Iterable<Place>, leaver: boolean): Map<Place, number> {
    const { graph } = this.own;
    const feeders = (this.feeders ??= this.findFeeders());
    const distances = new Map(Array.from(goals, (goal) => [goal, 0]));
    const seen = new Set<Kind>();
    for (const [place, distance] of distances) {
      // A new account starts outside, so leaving helps only one given user.
      if (place === null && !leaver) continue;
      if (this.own.from(null).has(place) && !distances.has(null)) distances.set(null, distance + 1);
      const kind = graph.kindOf(place);
      if (!isFirstSight(seen, kind)) continue;
      graph.budget.spend(feeders.get(kind)?.size ?? 0);
      for (const feeder of feeders.get(kind) ?? [])
        if (!distances.has(feeder)) distances.set(feeder, distance + 1);
    }
    return distances;
  }

  /** For each kind, the places from which or by whom a user can be moved to it, other than by joining. */
  private findFeeders(): Map<Kind, Set<Place>> {
    const { own, places } = this;
    const { graph } = own;
    const feeders = new Map(Array.from(places, (place) => [graph.kindOf(place), new Set<Place>()]));
    const feed = (targets: Iterable<Place>, sources: readonly Place[]): void => {
      for (const to of targets) {
        const kind = graph.kindOf(to);
        graph.budget.spend(kind[0] === to ? sources.length / 2 : 1);
        if (kind[0] === to) for (const source of sources) feeders.get(kind)?.add(source);
      }
    };
    const listed = [...places].filter((place) => place !== null);
    for (const [targets, sources] of groupBy(listed, (from) => own.from(from))) feed(targets.keys(), sources);
    for (const [moves, actors] of this.movers) {
      graph.budget.spend(moves.size);
      const present = actors.filter((actor) => places.has(actor));
      const starts = [...moves.keys()].filter((from) => places.has(from));
      for (const [targets, sources] of groupBy(starts, (from) => moves.get(from)))
        feed(targets ?? [], [...sources, ...present]);
    }
    return feeders;
  }
}

export function isFull(room: Room, role: number): boolean {
  const maximum = room.roleTable.get(role)?.definition.maximum_participants_constraint ?? Infinity;
  return room.roster.headcount(role).participants >= maximum;
}
