import type { Place } from "../../policy/room/role-table.js";
import { plural } from "../../tls/errors.js";
import { remember } from "../memo.js";
import type { OwnMoves } from "../own-moves.js";
import type { Moves } from "../role-graph.js";
import { listOf, placeLabel } from "../words.js";

const MOST_LINES = 12;

type Targets = ReadonlySet<Place> | ReadonlyMap<Place, unknown>;
const NOWHERE: Targets = new Set();

/** The first few lines of a description, and how many it has. */
interface Lines {
  readonly first: string[];
  count: number;
}

/** Remembers a function of two objects, which the roles of a kind share. */
function forPairs<Key, Value>(make: (one: Key, other: Key) => Value): (one: Key, other: Key) => Value {
  const known = new Map<Key, Map<Key, Value>>();
  return (one, other) =>
    remember(
      remember(known, one, () => new Map<Key, Value>()),
      other,
      () => make(one, other),
    );
}

/** The moves that roles have in one room and lack in the other. */
export class ExtraMoves {
  constructor(
    private readonly one: OwnMoves,
    private readonly other: OwnMoves,
  ) {}

  /** A role's, in words. */
  of(role: number): string[] {
    const own = this.ownLines(role);
    const others = this.linesAboutOthers(this.one.graph.movesOf(role), this.other.graph.movesOf(role));
    const lines = [...own.first, ...others.first].slice(0, MOST_LINES);
    const rest = own.count + others.count - lines.length;
    return rest > 0 ? [...lines, `make other moves (${plural(rest, "more line")} left out)`] : lines;
  }

  private readonly name = (place: Place): string => placeLabel(this.one.graph.roles, place);

  private readonly extra = forPairs((ours: Targets, theirs: Targets): ReadonlySet<Place> => {
    this.one.graph.budget.spend(ours.size / 4);
    return new Set([...ours.keys()].filter((to) => !theirs.has(to)));
  });

  private ownLines(role: number): Lines {
    const targetsIn = (own: OwnMoves): Targets => {
      const home = own.graph.placeOf(role);
      return home === undefined ? NOWHERE : own.from(home);
    };
    const targets = this.extra(targetsIn(this.one), targetsIn(this.other));
    const first: string[] = [];
    for (const to of targets) {
      if (first.length === MOST_LINES) break;
      if (to !== role) first.push(to === null ? "leave" : `put itself in ${this.name(to)}`);
    }
    return { first, count: targets.size - Number(targets.has(role)) };
  }

  private readonly linesAboutOthers = forPairs((ours: Moves, theirs: Moves): Lines => {
    const lines: Lines = { first: [], count: 0 };
    const add = (line: () => string): void => {
      if (++lines.count <= MOST_LINES) lines.first.push(line());
    };
    this.one.graph.budget.spend(ours.size);
    for (const [from, row] of ours) {
      const targets = this.extra(row, theirs.get(from) ?? NOWHERE);
      if (targets.has(null)) add(() => `remove users in ${this.name(from)}`);
      if (targets.size === Number(targets.has(null)) + Number(targets.has(from))) continue;
      add(() => {
        const into = listOf(
          [...targets].filter((to) => to !== null && to !== from),
          this.name,
        );
        return from === null ? `add users in ${into}` : `move users from ${this.name(from)} to ${into}`;
      });
    }
    return lines;
  });
}
