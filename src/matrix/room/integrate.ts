import { refuse, type Refusal, type Ruling } from "../auth/refusal.js";
import { authorizeByAuthEvents, authorizeInState } from "../auth/rules.js";
import { authIdsOf } from "../auth/selection.js";
import type { RoomEvent } from "../event.js";
import { redactionTarget } from "../redaction.js";
import type { RoomState, StateChange } from "../state/room-state.js";
import { advance } from "./advance.js";
import type { Awaitable } from "./history.js";
import type { Ledger } from "./ledger.js";
import { applyRedaction, withRedacted } from "./redactions.js";
import type { MatrixRoom, ProcessedEvent, Redaction } from "./room.js";

/** A received event that the Matrix rules accept, and what accepting it would do. */
export interface Candidate {
  readonly event: RoomEvent;
  /** The room without it. */
  readonly room: MatrixRoom;
  /** These include the soft-failed state events that it would bring into the state by following them. */
  readonly changes: readonly StateChange[];
  /** The stored event that it would redact, as that is now. */
  readonly redacts: RoomEvent | undefined;
}

/** The caller's own check, called in order. `undefined` accepts the event, and a refusal soft-fails it. */
export type SoftCheck = (candidate: Candidate) => Awaitable<Refusal | undefined>;

async function stateBeforeEvent(ledger: Ledger, { pdu }: RoomEvent): Promise<RoomState> {
  const { state, extremities } = ledger.room;
  const parents = new Set(pdu.prev_events);
  if (parents.size === extremities.length && extremities.every(({ id }) => parents.has(id))) return state;
  return ledger.resolve(await ledger.statesAfter([...parents]));
}

async function findRejection(ledger: Ledger, { pdu }: RoomEvent, stateBefore: RoomState): Promise<Ruling> {
  const { version } = ledger.room;
  const cited = await ledger.fetch(authIdsOf(version, pdu));
  const rejected = cited.find(({ status }) => status === "rejected");
  if (rejected) return refuse("auth_events.rejected", `the auth event ${rejected.event.id} was rejected`);
  const authEvents = cited.map(({ event }) => event);
  return authorizeByAuthEvents(version, pdu, authEvents) ?? authorizeInState(version, pdu, stateBefore);
}

/** The first redaction with an effect among those that arrived before their target. */
async function earlierRedaction(ledger: Ledger, target: RoomEvent): Promise<Redaction | undefined> {
  for (const event of ledger.redactionsOf(target.id)) {
    const redaction = applyRedaction(ledger.room.version, event, await ledger.stateAfter(event.id), target);
    if (redaction) return redaction;
  }
  return undefined;
}

/** The state after an event, as the fewest changes to that after one of its parents. */
async function branchOf(
  ledger: Ledger,
  event: RoomEvent,
  stateAfter: RoomState,
): Promise<ProcessedEvent["branch"]> {
  let best: ProcessedEvent["branch"];
  for (const parent of event.pdu.prev_events) {
    const changes = (await ledger.stateAfter(parent)).changesTo(stateAfter);
    if (!best || changes.length < best.changes.length) best = { parent, changes };
  }
  return best;
}

type Outcome = Omit<ProcessedEvent, "branch">;

/** Enters an outcome, with the room that it leads to before any redaction. */
async function enter(ledger: Ledger, outcome: Outcome, next: MatrixRoom): Promise<void> {
  const state = outcome.redactions.reduce(withRedacted, next.state);
  const processed =
    outcome.stateAfter === next.state
      ? { ...outcome, stateAfter: state }
      : { ...outcome, branch: await branchOf(ledger, outcome.event, outcome.stateAfter) };
  ledger.record(processed, { ...next, state });
}

/** Judges a verified event whose parents and auth events are known, and enters it in the ledger. */
export async function integrate(ledger: Ledger, received: RoomEvent, check?: SoftCheck): Promise<void> {
  const { room } = ledger;
  const stateBefore = await stateBeforeEvent(ledger, received);
  const rejection = await findRejection(ledger, received, stateBefore);
  const earlier = await earlierRedaction(ledger, received);
  const event = earlier?.event ?? received;
  const stateAfter = rejection ? stateBefore : stateBefore.with(event);
  const placed = { event, stateBefore, stateAfter, changes: [], redactions: earlier ? [earlier] : [] };
  if (rejection) return enter(ledger, { ...placed, status: "rejected", refusal: rejection }, room);

  const outdated =
    stateBefore === room.state ? undefined : authorizeInState(room.version, received.pdu, room.state);
  if (outdated) return enter(ledger, { ...placed, status: "soft_failed", refusal: outdated }, room);

  const { next, stateAfter: settled } = await advance(ledger, placed);
  const changes = room.state.changesTo(next.state);
  const targetId = redactionTarget(room.version, event.pdu);
  const [target] = await ledger.fetch(targetId === undefined ? [] : [targetId]);
  const redaction = target && applyRedaction(room.version, event, stateBefore, target.event);
  const objection = await check?.({ event, room, changes, redacts: redaction && target.event });
  if (objection) return enter(ledger, { ...placed, status: "soft_failed", refusal: objection }, room);

  const redactions = [...placed.redactions, ...(redaction ? [redaction] : [])];
  return enter(ledger, { ...placed, changes, redactions, stateAfter: settled, status: "accepted" }, next);
}
