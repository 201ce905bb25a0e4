import { Actor } from "../policy/evaluate/actor.js";
import type { SenderClaim } from "../policy/room/preauthorizations.js";
import type { Place } from "../policy/room/role-table.js";
import type { Room } from "../policy/room/room.js";
import type { Sender } from "../policy/update.js";
import { sameUser, type User } from "../policy/user.js";
import type { Kind } from "./kinds.js";
import { remember } from "./memo.js";
import { needsOf, newUser } from "./probe.js";
import type { RoleGraph } from "./role-graph.js";

/** What users are taken to have, besides their roles. */
export interface Means {
  /** The claims that a user may present. A user with none is always considered. */
  readonly claimsets?: readonly (readonly SenderClaim[])[];
  readonly joinCodes?: boolean;
  /** The one user who has them, if not everyone does. It is listed, so it cannot act without joining. */
  readonly onlyFor?: User;
}

/** What a sender presents. */
export type Papers = Omit<Sender, "user">;

const NO_PAPERS: Papers = {};
const PROBE_COST = 20;

export function claimsetsOf(room: Room): (readonly SenderClaim[])[] {
  return room.component("preauth_list")?.preauthorized_entries.map(({ claimset }) => claimset) ?? [];
}

/** How users with some means can join, leave or change role by themselves, or act without joining. */
export class OwnMoves {
  /** The roles that an unlisted user can act in. */
  readonly unlisted = new Map<number, Papers>();
  private readonly user: string;
  private readonly anyone: Actor;
  private readonly claimants = new Map<Place | undefined, Map<Actor, Papers>>();
  private readonly moves = new Map<Kind, ReadonlyMap<Place, Papers>>();
  private claimable: readonly Place[] | undefined;

  /** `room` has the graph's roles, but may have other preauthorizations. */
  constructor(
    readonly graph: RoleGraph,
    private readonly means: Means,
    private readonly room = graph.room,
  ) {
    const { outsider, profile } = graph.roles;
    const user = (this.user = newUser(room, "probe"));
    this.anyone = new Actor(room, { user });
    if (outsider) this.unlisted.set(outsider.index, {});
    const seen = new Set<string>();
    for (const claims of [[], ...(means.claimsets ?? [])]) {
      graph.budget.spend(PROBE_COST * (claims.length + 1));
      const actor = new Actor(room, { user, claims, type: "external" });
      const matches = [actor.preauthorizedRole(), actor.preauthorizedRole(profile.outsiderRole)];
      if (seen.has(matches.join())) continue;
      seen.add(matches.join());
      for (const role of matches) remember(this.claimants, role, () => new Map()).set(actor, { claims });
      const maySend = profile.needs.external === undefined || actor.holds(profile.needs.external);
      const isFree = claims.length === 0 || means.onlyFor === undefined;
      if (actor.role && maySend && isFree && !this.unlisted.has(actor.role.index))
        this.unlisted.set(actor.role.index, { claims, type: "external" });
    }
  }

  /** Where a user can take itself from a place, and with what. Shared by a kind, so it may hold the place itself. */
  from(from: Place): ReadonlyMap<Place, Papers> {
    const { graph } = this;
    const kind = graph.kindOf(from);
    return remember(this.moves, kind, () => {
      const moves = new Map<Place, Papers>();
      const candidates = this.candidates(from);
      graph.budget.spend(candidates.length);
      for (const to of candidates) {
        const start = kind.find((place) => place !== to);
        // Papers open one role to a joiner. Between roles, the first of a kind has answered for the rest.
        const [first] = from === null ? [to] : graph.kindOf(to);
        const papers = first !== to ? moves.get(first) : start !== undefined && this.papersFor(start, to);
        if (papers) moves.set(to, papers);
      }
      return moves;
    });
  }

  /** What one user presents to make a move by itself, if it can. */
  papersOf(user: User, from: Place, to: Place): Papers | undefined {
    const { onlyFor = user } = this.means;
    const papers = from === to ? undefined : this.from(from).get(to);
    return papers === NO_PAPERS || sameUser(user, onlyFor) ? papers : undefined;
  }

  /** The places worth asking the evaluator about. To ask about every pair would be quadratic in the roles. */
  private candidates(from: Place): readonly Place[] {
    const { places, roles } = this.graph;
    const { needs, ownRoleLimit } = roles.profile;
    if (from === null) return places;
    if (!roles.holds(from, needs.changeOwnRole)) return [null];
    if (ownRoleLimit === "move") return places;
    return (this.claimable ??= places.filter((to) => to === null || this.claimants.has(to)));
  }

  private papersFor(from: Place, to: Place): Papers | undefined {
    const { graph, room, user } = this;
    const tries: [Actor, Papers][] = [[this.anyone, NO_PAPERS], ...(this.claimants.get(to) ?? [])];
    if (from === null && this.means.joinCodes)
      tries.push([new Actor(room, { user, joinCodeRole: to }), { joinCodeRole: to }]);
    graph.budget.spend(PROBE_COST * tries.length);
    const role = graph.roles.get(from);
    return tries.find(([actor]) => graph.meets(role, needsOf(room, actor, "self", from, to), from, to))?.[1];
  }
}
