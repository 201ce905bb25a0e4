// The policy's say on a received event that the Matrix rules accept.
import type { MatrixAction } from "../../bridge/actions/action.js";
import { actionOfEvent } from "../../bridge/actions/from-event.js";
import { translateAction } from "../../bridge/actions/translate.js";
import { reconcileRoom } from "../../bridge/reconcile.js";
import { userOf } from "../../bridge/room.js";
import { isClosed } from "../../bridge/service.js";
import { serviceUserId } from "../../bridge/user-ids.js";
import { type Refusal, refuse } from "../../matrix/auth/refusal.js";
import { canonicalJson } from "../../matrix/canonical-json.js";
import { MEMBER, type RoomEvent } from "../../matrix/event.js";
import { serverOf } from "../../matrix/identifiers.js";
import { omit } from "../../matrix/json.js";
import { redact } from "../../matrix/redaction.js";
import type { Candidate } from "../../matrix/room/integrate.js";
import { appendRedaction } from "../../matrix/room/local.js";
import type { ProcessedEvent } from "../../matrix/room/room.js";
import type { StateChange } from "../../matrix/state/room-state.js";
import type { ContentAction } from "../../policy/content/action.js";
import { checkContent } from "../../policy/content/check.js";
import type { Update } from "../../policy/update.js";
import { applyUpdate } from "../apply.js";
import { judgeEvent } from "../client/write/judge.js";
import type { Governed } from "./turn.js";

const NO_STATE = "only the hub writes the room's state";
const PROFILE = [
  ["displayname", "change_own_name"],
  ["avatar_url", "change_own_avatar"],
] as const;

/** What a joined user does by rewriting its member event. Any other new text in it is as good as a message. */
function rewritings(before: RoomEvent, after: RoomEvent): ContentAction[] {
  const [old, fresh] = [before.pdu.content, after.pdu.content];
  const differs = (key: string): boolean =>
    canonicalJson(old[key] ?? null) !== canonicalJson(fresh[key] ?? null);
  const others = Object.keys(
    omit(
      fresh,
      PROFILE.map(([key]) => key),
    ),
  );
  return [
    ...PROFILE.filter(([key]) => differs(key)).map(([, type]) => ({ type })),
    ...(others.some((key) => !Object.hasOwn(old, key) || differs(key))
      ? [{ type: "send_message" } as const]
      : []),
  ];
}

/** Judges one received event in a room of this hub's, and afterwards does what follows from it. */
export class Judge {
  private departure: { update: Update; action: MatrixAction } | undefined;
  /** State events that the policy refuses. */
  private readonly offenders: RoomEvent[] = [];

  /** `denial` is what an earlier attempt found when it applied the event's update. */
  constructor(
    private readonly governed: Governed,
    private readonly denial?: string,
  ) {}

  readonly check = async (candidate: Candidate): Promise<Refusal | undefined> => {
    const { event, changes } = candidate;
    const own = this.denial ?? (await this.objectionTo(candidate));
    if (own !== undefined && event.pdu.state_key !== undefined) this.offenders.push(event);
    const carried = changes.flatMap((change) =>
      change.after?.id === event.id ? [] : this.objectionsToCarried(change),
    );
    const objection = own ?? carried[0];
    return objection === undefined ? undefined : refuse("policy", objection);
  };

  /** Applies a departure to the policy, which may throw a denial, and brings the Matrix room back in line. */
  async settle({ status, changes }: ProcessedEvent): Promise<void> {
    const { step, draft } = this.governed;
    if (isClosed(draft.bridged.matrix.state)) return;
    // The sender's server goes on building on a refused state event. Emptied, it can be let in behind the next one.
    const sender = serviceUserId(step.context.serverName);
    for (const target of this.offenders.filter((event) => !this.isBare(event)))
      draft.append(appendRedaction(draft.bridged.matrix, { sender, target }, step.author));
    if (status !== "accepted" || changes.length === 0) return;
    if (this.departure) await applyUpdate(step, this.departure.update, this.departure.action);
    const ids = changes.every(({ type }) => type === MEMBER)
      ? changes.map(({ stateKey }) => stateKey)
      : undefined;
    draft.project(reconcileRoom(draft.bridged, step.author, ids));
  }

  private async objectionTo({ event, changes }: Candidate): Promise<string | undefined> {
    const { step, draft } = this.governed;
    const { bridged } = draft;
    if (isClosed(bridged.matrix.state)) return "the room has been closed";
    if (this.isOurs(event)) return "the hub did not write this event";
    if (event.pdu.state_key === undefined) return (await judgeEvent(step.db, draft, event.pdu))[0]?.message;
    const action = this.ownMove(event);
    if (!action) return NO_STATE;
    if (action.type !== "leave") return this.objectionToEntry(action, event, true);
    const translation = translateAction(bridged, action);
    if (translation.kind === "update" && changes.some(({ after }) => after?.id === event.id))
      this.departure = { update: translation.update, action };
    return translation.kind === "refused" ? translation.message : undefined;
  }

  /** For a change that state resolution makes along with the event. The hub's own events are put right afterwards. */
  private objectionsToCarried({ after }: StateChange): string[] {
    if (!after || this.isOurs(after)) return [];
    const action = this.ownMove(after);
    // It gains nothing: the user stays listed, and is invited again.
    if (action?.type === "leave") return [];
    const isBare = this.isBare(after);
    const objection = action ? this.objectionToEntry(action, after, !isBare) : isBare ? undefined : NO_STATE;
    if (objection === undefined) return [];
    this.offenders.push(after);
    return [`it would bring ${after.id} into the room's state, and ${objection}`];
  }

  /** A join or a knock must be one that the policy allows as it stands. */
  private objectionToEntry(
    action: MatrixAction,
    event: RoomEvent,
    judgesContent: boolean,
  ): string | undefined {
    const { bridged } = this.governed.draft;
    const translation = translateAction(bridged, action);
    if (translation.kind === "refused") return translation.message;
    const user = userOf(bridged, action.sender);
    if (translation.kind === "update" || user === undefined) return `${action.sender} is not a participant`;
    const before = bridged.matrix.state.get(MEMBER, action.sender);
    if (!judgesContent || before?.pdu.content.membership !== "join") return undefined;
    const verdicts = rewritings(before, event).map((deed) => checkContent(bridged.policy, user, deed));
    return verdicts.flatMap((verdict) => (verdict.allowed ? [] : verdict.violations))[0]?.message;
  }

  /** A user's own join, knock or leave. */
  private ownMove({ pdu }: RoomEvent): MatrixAction | undefined {
    const isOwn = pdu.type === MEMBER && pdu.state_key === pdu.sender;
    const action = isOwn ? actionOfEvent(pdu, this.governed.draft.bridged.matrix.state) : undefined;
    return action && ["join", "knock", "leave"].includes(action.type) ? action : undefined;
  }

  private isOurs({ pdu }: RoomEvent): boolean {
    return serverOf(pdu.sender) === this.governed.step.context.serverName;
  }

  /** Whether a redaction would take nothing from its content. */
  private isBare({ pdu }: RoomEvent): boolean {
    const { version } = this.governed.draft.bridged.matrix;
    return canonicalJson(redact(version, pdu).content) === canonicalJson(pdu.content);
  }
}
