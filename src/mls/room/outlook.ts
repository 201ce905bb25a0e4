// Judges an epoch's pending proposals as they come, at a cost that does not grow with those that came before.
//
// New proposals are judged together with the pending ones that can bear on them, and the totals of all are checked
// after that. This shortcut only ever accepts: whenever it cannot, the whole set is judged, and that decides.
import { AppDataUpdate } from "../../components/app-data-update.js";
import { ComponentError } from "../../policy/component-error.js";
import type { Outcome } from "../../policy/evaluate/apply.js";
import { Findings } from "../../policy/evaluate/findings.js";
import { Plan } from "../../policy/evaluate/plan.js";
import { checkSoundness } from "../../policy/evaluate/soundness.js";
import { Room } from "../../policy/room/room.js";
import type { Roster } from "../../policy/room/roster.js";
import type { Change } from "../../policy/update.js";
import { InputError } from "../../tls/errors.js";
import type { Pending } from "../group/group.js";
import { firstMissing } from "../group/leaves.js";
import { dueProposals, MAX_PSKS } from "../group/proposals.js";
import { credentialTypeOf } from "../wire/credential.js";
import type { GroupContext } from "../wire/group-info.js";
import { Footprints, type Marks, marksOf } from "./footprint.js";
import { judgePending } from "./receive.js";
import { limitsOf, type RoomGroup } from "./room-group.js";

/**
 * What a commit of the pending proposals would lead to. In `room`, the order of the participants and the leaves of
 * new clients may differ from that commit's. `changes` are those of the proposals that were judged last.
 */
export interface Outlook extends Outcome {
  /** How many participants all of the proposals add. */
  readonly additions: number;
  /** Their changes are the first `logged` of `log`, which later outlooks may share. */
  readonly log: readonly Change[];
  readonly logged: number;
  removes(leaf: number): boolean;
}

/** What proposals add up to in the group, whomever they concern. */
interface Totals {
  readonly bytes: number;
  /** The credential types that new leaves have, and those that all of them support. */
  readonly used: ReadonlySet<number>;
  readonly supported: readonly number[] | undefined;
}

function addedUp(totals: Totals, { proposal }: Pending): Totals {
  if (proposal.proposal_type === "app_data_update")
    return { ...totals, bytes: totals.bytes + AppDataUpdate.encode(proposal.app_data_update).length };
  if (proposal.proposal_type !== "add" && proposal.proposal_type !== "update") return totals;
  const node = proposal.proposal_type === "add" ? proposal.key_package.leaf_node : proposal.leaf_node;
  const own = new Set(node.capabilities.credentials);
  return {
    ...totals,
    used: new Set(totals.used).add(credentialTypeOf(node.credential)),
    supported: (totals.supported ?? [...own]).filter((type) => own.has(type)),
  };
}

function changed(roster: Roster, change: Change): Roster {
  switch (change.type) {
    case "participant_added":
      return roster.withRole(change.user, change.role);
    case "role_changed":
      return roster.withRole(change.user, change.to);
    case "participant_removed":
      return roster.withRole(change.user, undefined);
    case "client_added":
      return roster.withClient(roster.clients.lowestFreeLeaf(), change.user);
    case "client_removed":
      return roster.withoutClient(change.leaf, change.user);
    default:
      return roster;
  }
}

/** Further proposals, judged with the earlier ones that are `related` to them. */
interface Part extends Outcome {
  readonly fresh: ReadonlyMap<Pending, Marks>;
  readonly related: readonly Pending[];
  /** Those of both that a commit would carry. */
  readonly kept: ReadonlySet<Pending>;
  /** Those of `changes` that the fresh ones make. */
  readonly news: readonly Change[];
  readonly totals: Totals;
}

/** The first `count` pending proposals of an epoch, which can be committed together. */
class Tally {
  private count = 0;
  private last: Pending | undefined;
  private roster: Roster | undefined;
  private readonly due = new Footprints();
  private readonly log: Change[] = [];
  /** Where in the log each leaf is removed. */
  private readonly removals = new Map<number, number>();
  private additions = 0;
  private totals: Totals = { bytes: 0, used: new Set(), supported: undefined };

  /** For a new tally. */
  begin(state: RoomGroup): Outlook {
    return this.take(state, this.judge(state, this.freshIn(state)));
  }

  /** Takes in the group's further proposals. If it throws or gives nothing it is unchanged. */
  extend(state: RoomGroup): Outlook | undefined {
    if (!this.last || state.group.pending[this.count - 1] !== this.last) return undefined;
    const fresh = this.freshIn(state);
    if ([...fresh.values()].includes(undefined)) return undefined;
    const part = this.judge(state, fresh);
    return this.fits(state, part) ? this.take(state, part) : undefined;
  }

  private freshIn(state: RoomGroup): Part["fresh"] {
    return new Map(state.group.pending.slice(this.count).map((one) => [one, marksOf(state, one)]));
  }

  private judge(state: RoomGroup, fresh: Part["fresh"]): Part {
    const related = this.due.relatedTo([...fresh.values()].flatMap((marks) => marks ?? []));
    const kept = dueProposals({ ...state.group, pending: [...related, ...fresh.keys()] }, undefined, []);
    const { room: alone, changes } = judgePending(state, kept).verdict;
    const isFresh = (pending: Pending | undefined): boolean => !!pending && fresh.has(pending);
    // A SelfRemove or a Remove may have taken the place of an earlier one.
    const isRepeat = (change: Change): boolean =>
      change.type === "client_removed" && this.removals.has(change.leaf);
    const news = changes.filter((change) => isFresh(kept[change.proposal]) && !isRepeat(change));
    const room = this.roster
      ? new Room(alone.registry, alone.store, alone.roleTable, news.reduce(changed, this.roster))
      : alone;
    const totals = kept.filter(isFresh).reduce(addedUp, this.totals);
    return { room, changes, fresh, related, kept: new Set(kept), news, totals };
  }

  /** The rules in which proposals for different users meet. */
  private fits({ room: start, settings }: RoomGroup, { room, news, totals, related, kept }: Part): boolean {
    const { limits } = start.registry;
    const removed = this.removals.size + news.filter(({ type }) => type === "client_removed").length;
    const findings = new Findings(start);
    checkSoundness(start, new Plan(), { room, changes: news }, findings);
    return (
      !findings.any &&
      removed < start.roster.clients.size &&
      room.roster.clients.size <= limitsOf(settings).maxLeaves &&
      this.due.size - related.length + kept.size <= Math.min(limits.proposals, MAX_PSKS) &&
      totals.bytes <= limits.dictionaryBytes &&
      firstMissing(totals.used, totals.supported ?? []) === undefined
    );
  }

  private take({ group }: RoomGroup, { room, changes, fresh, related, kept, news, totals }: Part): Outlook {
    const { due, log, removals } = this;
    for (const pending of related) if (!kept.has(pending)) due.delete(pending);
    for (const [pending, marks] of fresh) if (kept.has(pending)) due.add(pending, marks);
    for (const change of news) {
      if (change.type === "participant_added") this.additions++;
      if (change.type === "client_removed") removals.set(change.leaf, log.length);
      log.push(change);
    }
    this.roster = room.roster;
    this.totals = totals;
    this.count = group.pending.length;
    this.last = group.pending.at(-1);
    const logged = log.length;
    const removes = (leaf: number): boolean => (removals.get(leaf) ?? logged) < logged;
    return { room, changes, additions: this.additions, log, logged, removes };
  }
}

/** By epoch, whose views all share one context. */
const tallies = new WeakMap<GroupContext, Tally>();

function shortcut(state: RoomGroup): Outlook | undefined {
  try {
    return tallies.get(state.group.context)?.extend(state);
  } catch (error) {
    if (error instanceof InputError || error instanceof ComponentError) return undefined;
    throw error;
  }
}

/** Judges every pending proposal, and asks again about every credential. Throws an `MlsError`. */
export function wholeOutlook(state: RoomGroup): Outlook {
  const tally = new Tally();
  const outlook = tally.begin(state);
  tallies.set(state.group.context, tally);
  return outlook;
}

/** As `wholeOutlook`, relying on what was found for the proposals that had come at the last call. */
export const outlookOf = (state: RoomGroup): Outlook => shortcut(state) ?? wholeOutlook(state);
