import type { Sender } from "../../policy/update.js";
import { sameUser } from "../../policy/user.js";
import { remember } from "../memo.js";
import { claimsetsOf, OwnMoves } from "../own-moves.js";
import { RoleGraph } from "../role-graph.js";
import { attempt, evictions } from "./attempt.js";
import { firstOf } from "./choose.js";
import type { Reach } from "./reach.js";
import { preauthorize, redefine } from "./rewrite.js";
import { Scene } from "./scene.js";
import { reachOf, search, withUnlisted } from "./search.js";

/** A scene, and a sender who acts in some role in it. */
export interface Staging {
  readonly scene: Scene;
  readonly sender: Sender;
}

/** The room's ordinary life, in which everyone helps, and users have whatever claims and join codes they need. */
export class World {
  readonly own: OwnMoves;
  readonly opening: Scene;
  readonly reach: Reach;
  private readonly listings = new Map<number, Staging | null>();

  constructor(readonly graph: RoleGraph) {
    this.own = new OwnMoves(graph, { claimsets: claimsetsOf(graph.room), joinCodes: true });
    this.opening = this.everyone(Scene.opening(graph.room));
    this.reach = reachOf(this.opening, this.own);
  }

  /** The scene with all its people in the party. */
  everyone(scene: Scene, except?: Sender): Scene {
    const people = scene.people.filter((user) => !except || !sameUser(user, except.user));
    return withUnlisted(scene.withParty(people.map((user) => ({ user }))), this.own);
  }

  /** Someone who is listed in a role, brought there under the present policy if nobody is. */
  listedIn(role: number): Staging | undefined {
    return remember(this.listings, role, () => this.bring(this.opening, role) ?? null) ?? undefined;
  }

  /** Someone listed in a role from `scene` on, other than `spared`, who is left alone. */
  bring(scene: Scene, role: number, spared?: Sender): Staging | undefined {
    const user = scene.holders(role).find((holder) => !spared || !sameUser(holder, spared.user));
    if (user !== undefined) return { scene, sender: { user } };
    const staging = this.recruit(scene, role, spared);
    return spared && staging?.scene.room.roleOf(spared.user) !== scene.room.roleOf(spared.user)
      ? undefined
      : staging;
  }

  /** One more holder of a role. */
  recruit(scene: Scene, role: number, spared?: Sender): Staging | undefined {
    const start = scene === this.opening && !spared ? scene : this.everyone(scene, spared);
    return enter(start, this.reach, role);
  }

  /** The ways to have someone act in a role, the shortest first. Only for want of any other is the policy changed. */
  *stagings(role: number): Generator<Staging> {
    const { opening } = this;
    const holders = opening.holders(role).map((user) => ({ scene: opening, sender: { user } }));
    yield* holders;
    const papers = this.own.unlisted.get(role);
    if (papers) yield { scene: opening, sender: { ...papers, user: opening.newAccount() } };
    if (holders.length > 0) return;
    const staging = this.listedIn(role) ?? (papers ? undefined : this.appoint(role));
    if (staging) yield staging;
  }

  /** The scene after one holder of a role has gone. */
  vacate(scene: Scene, role: number, spared: Sender): Scene | undefined {
    const start = this.everyone(scene, spared);
    const holders = (at: Scene): number => at.room.roster.headcount(role).participants;
    return firstOf(evictions(start, this.own, role), (step) => {
      const next = attempt(start, this.own, step);
      return next && holders(next) < holders(start) ? next : undefined;
    });
  }

  /** Someone whom an administrator brings into a role by changing the policy. */
  private appoint(role: number): Staging | undefined {
    const { graph } = this;
    const by = (
      component: "roles_list" | "preauth_list",
      way: (staging: Staging) => Staging | undefined,
    ): Staging | undefined =>
      firstOf(this.reach.actors, (actor) =>
        graph.rewrites(actor).includes(component) ? firstOf(this.stagingsAsIs(actor), way) : undefined,
      );
    return (
      by("preauth_list", (staging) => this.byPreauthorization(staging, role)) ??
      by("roles_list", (staging) => this.byNewMove(staging, role))
    );
  }

  private stagingsAsIs(role: number): Staging[] {
    const sender = this.opening.actors.get(role);
    const staging = sender ? { scene: this.opening, sender } : this.listedIn(role);
    return staging ? [staging] : [];
  }

  private byPreauthorization({ scene, sender }: Staging, role: number): Staging | undefined {
    const next = preauthorize(scene, this.graph, sender, role);
    const papers = next?.own.unlisted.get(role);
    if (next && papers) return { scene: next.scene, sender: { ...papers, user: next.scene.newAccount() } };
    return next && enter(next.scene, reachOf(next.scene, next.own), role);
  }

  private byNewMove({ scene, sender }: Staging, role: number): Staging | undefined {
    const { roles, budget } = this.graph;
    const [actor] = scene.withParty([sender]).actors.keys();
    const old = roles.get(actor)?.definition;
    if (!old?.authorized_role_changes) return undefined;
    const definition = {
      ...old,
      role_capabilities: [...new Set([...old.role_capabilities, "canAddParticipant" as const])],
      authorized_role_changes: [
        ...old.authorized_role_changes,
        { from_role_index: 0, target_role_indexes: [role] },
      ],
    };
    const next = redefine(scene, this.graph, sender, definition, `it may add users in ${roles.label(role)}`);
    const start = next?.withParty([sender]);
    return start && enter(start, reachOf(start, new OwnMoves(new RoleGraph(start.room, budget), {})), role);
  }
}

function enter(scene: Scene, reach: Reach, role: number): Staging | undefined {
  const arrival = search(scene, reach, { places: [role] });
  return arrival && { scene: arrival.scene, sender: { user: arrival.user } };
}
