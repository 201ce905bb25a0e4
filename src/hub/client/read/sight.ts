// The one rule for reads: what membership, history visibility and `canReceiveMessage` let a user see of a room.
import { HISTORY_VISIBILITY, MEMBER } from "../../../matrix/event.js";
import type { Json } from "../../../matrix/json.js";
import { visibilityAllows } from "../../../matrix/visibility.js";
import { eventOf } from "../../../store/read-events.js";
import type { Db, EventRow } from "../../../store/schema.js";

/** The positions from `first` to `last`. */
export interface Span {
  readonly first: number;
  readonly last: number;
}

/** What holds for a user after the write at `position`. */
interface Phase {
  readonly position: number;
  readonly membership: string;
  readonly visibility: Json | undefined;
  readonly isDeaf: boolean;
}

const END = Number.MAX_SAFE_INTEGER;

async function phasesOf(db: Db, room_id: string, user: string): Promise<Phase[]> {
  const log = db.selectFrom("state_log as log").where("log.room_id", "=", room_id);
  const members = await log
    .select(["position", "membership"])
    .where((eb) => eb.and({ type: MEMBER, state_key: user }))
    .execute();
  const settings = await log
    .leftJoin("events", "events.event_id", "log.event_id")
    .select(["log.position", "pdu"])
    .where((eb) => eb.and({ "log.type": HISTORY_VISIBILITY, "log.state_key": "" }))
    .execute();
  const hearing = await db
    .selectFrom("matrix_rooms")
    .innerJoin("hearing", "hearing.uri", "matrix_rooms.uri")
    .select(["hearing.position", "is_deaf"])
    .where((eb) => eb.and({ room_id, user_id: user }))
    .execute();
  // Deafness comes first, so that it precedes a join at the same position.
  const changes = [
    ...hearing.map(({ position, is_deaf }) => ({ position, isDeaf: is_deaf === 1 })),
    ...members.map(({ position, membership }) => ({ position, membership: membership ?? "leave" })),
    ...settings.map(({ position, pdu }) => {
      return { position, visibility: pdu && eventOf({ event_id: "", pdu }).pdu.content.history_visibility };
    }),
  ].sort((a, b) => a.position - b.position);
  let phase: Phase = { position: 0, membership: "leave", visibility: undefined, isDeaf: false };
  return [phase, ...changes.map((change) => (phase = { ...phase, ...change }))];
}

/** An event that starts or ends a visible phase is visible itself. */
function spansOf(phases: readonly Phase[], counts: (phase: Phase) => boolean): Span[] {
  const lastJoin = phases.findLastIndex((phase) => phase.membership === "join" && counts(phase));
  const spans: Span[] = [];
  phases.forEach((phase, at) => {
    if (!visibilityAllows(phase.visibility, counts(phase) ? phase.membership : "leave", at < lastJoin))
      return;
    const isContinued = (spans.at(-1)?.last ?? -2) >= phase.position - 1;
    const first = isContinued ? spans.pop()?.first : undefined;
    spans.push({ first: first ?? phase.position, last: phases[at + 1]?.position ?? END });
  });
  return spans;
}

const covers = (spans: readonly Span[], position: number): boolean =>
  spans.some(({ first, last }) => first <= position && position <= last);

/** One user's view of one room, at every position. */
export class Sight {
  /** Where the user may see state events, oldest first. */
  readonly spans: readonly Span[];
  /** Those parts of them where the user may see messages too. */
  readonly heard: readonly Span[];

  private constructor(
    readonly user: string,
    private readonly phases: readonly Phase[],
    /** Whether the user has asked to forget the room, and not come back since. */
    readonly isForgotten: boolean,
  ) {
    this.spans = isForgotten ? [] : spansOf(phases, () => true);
    this.heard = isForgotten ? [] : spansOf(phases, ({ isDeaf }) => !isDeaf);
  }

  static async of(db: Db, room_id: string, user: string): Promise<Sight> {
    const phases = await phasesOf(db, room_id, user);
    const isOut = ({ membership }: Phase): boolean => membership === "leave" || membership === "ban";
    const forgotten = await db
      .selectFrom("forgotten")
      .select("position")
      .where((eb) => eb.and({ user_id: user, room_id }))
      .executeTakeFirst();
    const isForgotten =
      !!forgotten && phases.every((phase) => phase.position < forgotten.position || isOut(phase));
    return new Sight(user, phases, isForgotten);
  }

  private phaseAt(position: number): Phase | undefined {
    return this.phases.findLast((phase) => phase.position <= position);
  }

  membershipAt(position: number = END): string {
    return this.phaseAt(position)?.membership ?? "leave";
  }

  /** Whether the user is now given the room's messages, and so its typing and receipts. */
  get isListening(): boolean {
    return this.membershipAt() === "join" && !this.phaseAt(END)?.isDeaf;
  }

  /** The last position whose state the user may read, or nothing if the room was never open to the user. */
  get horizon(): number | undefined {
    const isOpen = ({ membership, visibility }: Phase): boolean =>
      membership === "join" || visibility === "world_readable";
    const at = this.isForgotten ? -1 : this.phases.findLastIndex(isOpen);
    return at < 0 ? undefined : (this.phases[at + 1]?.position ?? END);
  }

  /** The position nearest to this one at which the user may read the state. */
  nearestReadable(position: number): number {
    const span = this.spans.find(({ last }) => last >= position);
    return Math.min(Math.max(position, span?.first ?? 0), this.horizon ?? 0);
  }

  sees({ position, state_key, sender }: Pick<EventRow, "position" | "state_key" | "sender">): boolean {
    return covers(state_key !== null || sender === this.user ? this.spans : this.heard, position);
  }
}
