// What an authenticated caller of the JSON routes may say and see.
import type { HubContext } from "../hub/context.js";
import { denial, HubError } from "../hub/errors.js";
import { isDeparting } from "../hub/mls/pending.js";
import { domainOf, providerUri } from "../hub/providers.js";
import type { RoomDraft } from "../hub/room/draft.js";
import type { Work } from "../hub/room/rooms.js";
import { type Standing, takesPart } from "../hub/room/standing.js";
import type { Step } from "../hub/room/step.js";
import type { Room } from "../policy/room/room.js";
import type { Change, Sender } from "../policy/update.js";
import { canonicalUser, quoteBytes, type User } from "../policy/user.js";
import { sameBytes } from "../tls/bytes.js";
import { HttpError } from "./errors.js";

export const forbidden = (message: string): HttpError => new HttpError(403, "forbidden", message);

const outsiderDenial = (): HubError =>
  denial({
    reason: "not_a_participant",
    message: "the caller does not take part in the room, and the room does not let an outsider do this",
  });

/** A user, who speaks for itself; or a provider, `mimi://DOMAIN`, which speaks for its users too. */
export class Caller {
  private readonly provider: string | undefined;

  constructor(
    private readonly context: HubContext,
    readonly uri: string,
  ) {
    const domain = domainOf(uri);
    this.provider = domain !== undefined && uri === providerUri(domain) ? domain : undefined;
  }

  /** The hub's own provider runs it. */
  get isOperator(): boolean {
    return this.provider === this.context.domain;
  }

  speaksFor(user: User): boolean {
    const named = canonicalUser(user);
    return (
      named === this.uri || (this.provider !== undefined && this.context.providerOf(named) === this.provider)
    );
  }

  /** The evaluator believes all that a sender says of itself, so a caller may say only what has been checked. */
  vouched(sender: Sender = { user: this.uri }): Sender {
    if (!this.speaksFor(sender.user))
      throw forbidden(`${quoteBytes(this.uri)} does not speak for ${quoteBytes(sender.user)}`);
    if (typeof sender.joinCodeRole === "number")
      throw forbidden("join_code_role cannot be asserted; send the join_code");
    if (!this.isOperator && (sender.claims?.length || sender.type === "external"))
      throw forbidden("only the hub's own provider can vouch for claims, or for an external sender");
    return sender;
  }

  private hasUserIn(policy: Room, isIn: (user: User) => boolean): boolean {
    if (this.isOperator || isIn(this.uri)) return true;
    if (this.provider === undefined) return false;
    for (const { user } of policy.participants()) if (this.speaksFor(user) && isIn(user)) return true;
    return false;
  }

  mayCreate(policy: Room): boolean {
    return this.hasUserIn(policy, (user) => takesPart(policy, user));
  }

  mayRead(standing: Standing): boolean {
    const { policy } = standing;
    return this.hasUserIn(policy, (user) => takesPart(policy, user) && !isDeparting(standing, user));
  }

  /** A denial names users and roles, so one who may not read the room gets the same one whatever the cause. */
  async discreetly<A>(step: Step, work: Work<A>): Promise<A> {
    const draft = await step.find();
    return work(step).catch((error: unknown) => {
      const isTelling =
        error instanceof HubError && (error.code === "denied" || error.code === "stale_revision");
      throw isTelling && draft && !this.mayRead(draft.first) ? outsiderDenial() : error;
    });
  }

  /** The evaluator allows anyone an update that changes nothing, with which an outsider could fill the room's log. */
  checkEffect({ first, standing }: RoomDraft, changes: readonly Change[]): void {
    if (changes.some((change) => "user" in change) || this.mayRead(first)) return;
    if (changes.length === 0 || sameBytes(first.policy.dictionary(), standing.policy.dictionary()))
      throw outsiderDenial();
  }
}
