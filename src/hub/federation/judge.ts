// The policy's say on a received event that the Matrix rules accept.
import type { MatrixAction } from "../../bridge/actions/action.js";
import { actionOfEvent } from "../../bridge/actions/from-event.js";
import { translateAction } from "../../bridge/actions/translate.js";
import { reconcileRoom } from "../../bridge/reconcile.js";
import { isClosed, Service } from "../../bridge/service.js";
import { type Refusal, refuse } from "../../matrix/auth/refusal.js";
import { canonicalJson } from "../../matrix/canonical-json.js";
import { showsText } from "../../matrix/client/actions/classify.js";
import { MEMBER, membershipOf, type RoomEvent } from "../../matrix/event.js";
import { redact } from "../../matrix/redaction.js";
import type { Candidate } from "../../matrix/room/integrate.js";
import { appendEvents, appendRedaction } from "../../matrix/room/local.js";
import type { MatrixRoom, ProcessedEvent } from "../../matrix/room/room.js";
import type { Update } from "../../policy/update.js";
import { applyUpdate } from "../apply.js";
import { judgeEvent } from "../client/write/judge.js";
import { objectionToDeparting, objectionToRewriting } from "./rewriting.js";
import type { Governed } from "./turn.js";

/**
 * Judges one received event in a room of this hub's, and afterwards does what follows from it. The sender's server
 * goes on building on what is soft-failed here, so the hub also disarms that, or it could accept nothing more.
 */
export class Judge {
  private readonly service: Service;
  private departure: { update: Update; action: MatrixAction } | undefined;
  /** State events whose content the policy refuses. */
  private readonly toEmpty = new Set<RoomEvent>();
  /** Users who are not listed, and whose old joins would come back. */
  private readonly toRemove: string[] = [];

  /** `denial` is what an earlier attempt found when it applied the event's update. */
  constructor(
    private readonly governed: Governed,
    private readonly denial?: string,
  ) {
    this.service = new Service(this.matrix);
  }

  readonly check = async (candidate: Candidate): Promise<Refusal | undefined> => {
    const { event, changes } = candidate;
    let objection = this.denial ?? (await this.objectionTo(candidate));
    if (event.pdu.state_key !== undefined && (objection !== undefined || this.isPlaintext(event)))
      this.toEmpty.add(event);
    for (const { after } of changes) {
      if (!after || after.id === event.id || this.service.isLocal(after.pdu.sender)) continue;
      const carried = await this.objectionToCarrying(after);
      objection ??= carried;
    }
    return objection === undefined ? undefined : refuse("policy", objection);
  };

  /** Applies a departure to the policy, which may throw a denial, and brings the Matrix room back in line. */
  async settle({ status, changes }: ProcessedEvent): Promise<void> {
    const { service } = this;
    const { step, draft } = this.governed;
    if (isClosed(this.matrix.state)) return;
    for (const target of [...this.toEmpty].filter((event) => !this.isBare(event)))
      draft.append(appendRedaction(this.matrix, { sender: service.id, target }, step.author));
    // In a resolution a removal goes by the order of its auth chain, and not by the dates that the user's server chose.
    const removals = this.toRemove
      .filter((id) => membershipOf(this.matrix.state, id) === "leave")
      .map((stateKey) =>
        service.draft({ type: MEMBER, stateKey, content: { membership: "leave" } }, undefined),
      );
    draft.append(appendEvents(this.matrix, removals, step.author));

    if (status !== "accepted" || changes.length === 0) return;
    if (this.departure) await applyUpdate(step, this.departure.update, this.departure.action);
    const ids = changes.every(({ type }) => type === MEMBER)
      ? changes.map(({ stateKey }) => stateKey)
      : undefined;
    draft.project(reconcileRoom(draft.bridged, step.author, ids));
  }

  private get matrix(): MatrixRoom {
    return this.governed.draft.bridged.matrix;
  }

  private async objectionTo({ event, changes }: Candidate): Promise<string | undefined> {
    const { step, draft } = this.governed;
    const { state } = this.matrix;
    if (isClosed(state)) return "the room has been closed";
    if (this.service.isLocal(event.pdu.sender)) return "the hub did not write this event";
    if (event.pdu.state_key === undefined) return (await judgeEvent(step.db, draft, event.pdu))[0]?.message;
    const action = this.ownMove(event);
    if (!action) return "only the hub writes the room's state";
    const translation = translateAction(draft.bridged, action);
    if (translation.kind === "refused") return translation.message;
    if (action.type !== "join") {
      if (translation.kind !== "update") return undefined;
      // Clients would be shown a leave that the evaluator has not seen, and that has not happened.
      if (!changes.some(({ after }) => after?.id === event.id))
        return `a concurrent event has overtaken the leave of ${action.sender}`;
      this.departure = { update: translation.update, action };
      return undefined;
    }
    if (translation.kind === "update") return `${action.sender} is not a participant`;
    const removal = objectionToDeparting(this.governed, action.sender);
    if (removal !== undefined) return removal;
    const objection = await objectionToRewriting(this.governed, event);
    if (objection === undefined || membershipOf(state, action.sender) === "join") return objection;
    // The user may come back, though not under that name.
    this.toEmpty.add(event);
    return undefined;
  }

  /** For another server's event that state resolution brings in. Emptied and reconciled, only a join could still gain anything. */
  private async objectionToCarrying(event: RoomEvent): Promise<string | undefined> {
    const action = this.ownMove(event);
    if (
      action?.type === "join" &&
      translateAction(this.governed.draft.bridged, action).kind !== "matrix_only"
    ) {
      this.toRemove.push(action.sender);
      return `it would bring back the join of ${action.sender}, who is not a participant`;
    }
    const mayStay =
      action?.type === "join" &&
      !this.isPlaintext(event) &&
      objectionToDeparting(this.governed, action.sender) === undefined &&
      (await objectionToRewriting(this.governed, event)) === undefined;
    if (!mayStay) this.toEmpty.add(event);
    return undefined;
  }

  /** In an MLS room a member event keeps no text but a profile. */
  private isPlaintext({ pdu }: RoomEvent): boolean {
    return this.governed.draft.standing.group !== undefined && showsText(pdu.content);
  }

  /** A user's own join, knock or leave. */
  private ownMove({ pdu }: RoomEvent): MatrixAction | undefined {
    const isOwn = pdu.type === MEMBER && pdu.state_key === pdu.sender;
    const action = isOwn ? actionOfEvent(pdu, this.matrix.state) : undefined;
    return action && ["join", "knock", "leave"].includes(action.type) ? action : undefined;
  }

  /** Whether a redaction would take nothing from its content. */
  private isBare({ pdu }: RoomEvent): boolean {
    return canonicalJson(redact(this.matrix.version, pdu).content) === canonicalJson(pdu.content);
  }
}
