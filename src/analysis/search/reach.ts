import type { Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import { remember } from "../memo.js";
import type { OwnMoves } from "../own-moves.js";

/**
 * The roles that a party might come to hold, with as many accounts as it likes. It errs only towards more, so
 * what it lacks is out of reach, and what it has is still to be shown.
 */
export class Reach {
  /** Where the party's users can be, outside the list included. */
  readonly places = new Set<Place>();
  /** The roles that they can act in. */
  readonly actors = new Set<number>();
  private feeders: Map<Place, Set<Place>> | undefined;

  constructor(
    readonly own: OwnMoves,
    listed: Iterable<number>,
    acting: Iterable<number> = [],
    barred: ReadonlySet<Place> = new Set(),
  ) {
    const { graph } = own;
    const { places, actors } = this;
    const waiting = new Map<Place, ReadonlySet<Place>[]>();
    const enter = (targets: Iterable<Place>): void => {
      for (const to of targets) if (!places.has(to) && !barred.has(to)) places.add(to);
    };
    const act = (actor: number): void => {
      if (actors.has(actor)) return;
      actors.add(actor);
      if (places.size === graph.places.length) return;
      for (const [from, targets] of graph.movesOf(actor)) {
        graph.budget.spend(1 + targets.size / 4);
        if (places.has(from)) enter(targets);
        else remember(waiting, from, () => []).push(targets);
      }
    };
    for (const place of [null, ...listed]) places.add(place);
    for (const actor of [...acting, ...own.unlisted.keys()]) act(actor);
    // A set's iterator also visits what is added on the way.
    for (const place of places) {
      enter(own.from(place).keys());
      waiting.get(place)?.forEach(enter);
      if (place !== null) act(place);
    }
  }

  /** The same, without the roles that are full in `room` and in which the party cannot make room. */
  static within(room: Room, own: OwnMoves, listed: readonly number[], acting: readonly number[]): Reach {
    const barred = new Set(
      own.graph.assignable.filter((role) => isFull(room, role) && !listed.includes(role)),
    );
    for (;;) {
      const reach = new Reach(own, listed, acting, barred);
      const opened = [...barred].filter(
        (role) =>
          room.roster.headcount(role).participants > 0 &&
          [...reach.actors].some((actor) => own.graph.movesOf(actor).has(role)),
      );
      if (opened.length === 0) return reach;
      for (const role of opened) barred.delete(role);
    }
  }

  /** Where the party might move a user of its own from a place. */
  exits(from: Place): Set<Place> {
    const exits = new Set(this.own.from(from).keys());
    for (const actor of this.actors) {
      const targets = this.own.graph.movesOf(actor).get(from);
      this.own.graph.budget.spend(1 + (targets?.size ?? 0) / 4);
      targets?.forEach((to) => exits.add(to));
    }
    return exits;
  }

  /** For each place that can help towards a goal, the fewest further moves that it leaves to make. */
  distancesTo(goals: Iterable<Place>, leaver: boolean): Map<Place, number> {
    const feeders = (this.feeders ??= this.findFeeders());
    const distances = new Map(Array.from(goals, (goal) => [goal, 0]));
    for (const [place, distance] of distances) {
      // A new account starts outside, so leaving helps only one given user.
      if (place === null && !leaver) continue;
      this.own.graph.budget.spend(feeders.get(place)?.size ?? 0);
      for (const feeder of feeders.get(place) ?? [])
        if (!distances.has(feeder)) distances.set(feeder, distance + 1);
    }
    return distances;
  }

  /** For each place, those from which or by whom a user can be moved to it. */
  private findFeeders(): Map<Place, Set<Place>> {
    const { own, places } = this;
    const feeders = new Map(Array.from(places, (place) => [place, new Set<Place>()]));
    for (const from of places) for (const to of own.from(from).keys()) feeders.get(to)?.add(from);
    for (const actor of this.actors) {
      for (const [from, targets] of own.graph.movesOf(actor)) {
        own.graph.budget.spend(targets.size);
        if (!places.has(from)) continue;
        for (const to of targets) {
          feeders.get(to)?.add(from);
          if (places.has(actor)) feeders.get(to)?.add(actor);
        }
      }
    }
    return feeders;
  }
}

export function isFull(room: Room, role: number): boolean {
  const maximum = room.roleTable.get(role)?.definition.maximum_participants_constraint ?? Infinity;
  return room.roster.headcount(role).participants >= maximum;
}
