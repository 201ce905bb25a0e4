import type { Capability } from "../../components/capabilities.js";
import type { Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import type { User } from "../../policy/user.js";
import { groupBy } from "../memo.js";
import { claimsetsOf, OwnMoves, type Papers } from "../own-moves.js";
import { actingRole, type PolicyComponent } from "../probe.js";
import type { Moves } from "../role-graph.js";
import { withGraphs } from "./bounded.js";

/** What a user's role lets it do. A count limit may still refuse a move. */
export interface Abilities {
  /** The role that it is listed in. */
  readonly role: Place;
  readonly capabilities: readonly Capability[];
  /** Where it can take itself, and what it must present. */
  readonly ownMoves: ReadonlyMap<Place, Papers>;
  /** It can move others from each of `from` to each other place in `to`. */
  readonly moves: readonly { readonly from: readonly Place[]; readonly to: readonly Place[] }[];
  readonly rewrites: readonly PolicyComponent[];
}

/** Words to follow a user's own move, or none if it needs nothing. */
export function describePapers({ claims, joinCodeRole }: Papers): string {
  if (claims?.length) return " if preauthorized";
  return joinCodeRole === undefined ? "" : " with a join code";
}

/** Places that share their targets are told of together, or a few thousand roles would make millions of moves. */
function grouped(moves: Moves): Abilities["moves"] {
  return Array.from(
    groupBy(moves.keys(), (from) => moves.get(from)),
    ([targets = [], from]) => ({ from, to: [...targets] }),
  );
}

export function abilitiesOf(room: Room, user: User): Abilities {
  return withGraphs((graphOf) => {
    const graph = graphOf(room);
    const role = room.roleOf(user) ?? null;
    const acting = graph.roles.get(actingRole(room, { user }));
    const ownMoves = new Map(
      new OwnMoves(graph, { claimsets: claimsetsOf(room), joinCodes: true }).from(role),
    );
    ownMoves.delete(role);
    return {
      role,
      capabilities: [...(acting?.capabilities ?? [])],
      ownMoves,
      moves: acting ? grouped(graph.movesOf(acting.index)) : [],
      rewrites: acting ? graph.rewrites(acting.index) : [],
    };
  });
}
