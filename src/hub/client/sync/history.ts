// A room's `timeline` and `state` in a sync.
import { PARTICIPANT } from "../../../bridge/names.js";
import { toSyncEvent } from "../../../matrix/client/format.js";
import { lazyMembers, withoutRedundantMembers } from "../../../matrix/client/lazy-members.js";
import { MEMBER } from "../../../matrix/event.js";
import type { JsonObject } from "../../../matrix/json.js";
import { extrasOf } from "../read/present.js";
import type { Placed, Reader } from "../read/reader.js";
import { lazyState, stateOfUsers, stateSince, wholeState } from "../read/state.js";
import { readPage } from "../read/timeline.js";
import { writeToken } from "../read/tokens.js";
import type { Pass } from "./pass.js";

/** The part of a room that a sync covers. */
export interface Cut {
  /** Absent if the client has nothing of the room yet. */
  readonly since: number | undefined;
  readonly upTo: number;
  /** Besides the senders, whose member events a lazy-loading client needs. */
  readonly users: readonly string[];
}

export interface History {
  readonly timeline: readonly Placed[];
  readonly state: readonly Placed[];
  readonly isLimited: boolean;
  /** The position just before the timeline. */
  readonly start: number;
}

const placeOf = ({ pdu }: Placed): string => JSON.stringify([pdu.type, pdu.state_key]);
const isPerUser = ({ pdu }: Placed): boolean => pdu.type === MEMBER || pdu.type === PARTICIPANT;

/** A timeline never reaches across what the reader may not see, since the state would change unseen within it. */
async function readTimeline(
  pass: Pass,
  reader: Reader,
  { since = 0, upTo }: Cut,
): Promise<Omit<History, "state">> {
  const filter = pass.filter.room.timeline;
  const limit = filter.limit ?? pass.limits.defaultPageSize;
  const page = await readPage(reader, { after: since, upTo, dir: "b", limit, filter });
  const first = reader.sight.spans.findLast((span) => span.first <= upTo)?.first ?? 0;
  const timeline = page.events.filter(({ position }) => position >= first).reverse();
  const isLimited = page.next !== undefined || timeline.length < page.events.length;
  return { timeline, isLimited, start: (timeline[0]?.position ?? upTo + 1) - 1 };
}

async function readState(
  pass: Pass,
  reader: Reader,
  cut: Cut,
  { timeline, start }: Omit<History, "state">,
): Promise<Placed[]> {
  const filter = pass.filter.room.state;
  const { since, upTo } = cut;
  const position = pass.useStateAfter ? upTo : start;
  const users = lazyMembers(timeline, cut.users);
  let events: readonly Placed[];
  if (since === undefined || pass.fullState) {
    events = await (filter.lazyLoadMembers
      ? lazyState(reader, position, users)
      : wholeState(reader, position));
  } else {
    const members = filter.lazyLoadMembers ? await stateOfUsers(reader, position, users) : [];
    events = [
      ...withoutRedundantMembers(members, pass.held, filter),
      ...(await stateSince(reader, since, position)),
    ];
  }
  const places = new Map(events.map((event) => [placeOf(event), event]));
  // What changed during the timeline and is not in it: the filter left it out, or a fork was resolved.
  const shown = new Set(timeline.map(placeOf));
  for (const event of await stateSince(reader, position, upTo))
    if (!shown.has(placeOf(event))) places.set(placeOf(event), event);
  return [...places.values()].filter(({ pdu }) => filter.matches(pdu, reader.roomId));
}

export async function readHistory(pass: Pass, reader: Reader, cut: Cut): Promise<History> {
  const recent = await readTimeline(pass, reader, cut);
  const state = await readState(pass, reader, cut, recent);
  if (pass.filter.room.state.lazyLoadMembers)
    for (const event of [...state, ...(pass.useStateAfter ? [] : recent.timeline)])
      if (isPerUser(event)) pass.held.add(event.id);
  return { ...recent, state };
}

export const isEmpty = ({ timeline, state, isLimited }: History): boolean =>
  timeline.length + state.length === 0 && !isLimited;

export async function historySections(pass: Pass, reader: Reader, history: History): Promise<JsonObject> {
  const { timeline, state, isLimited, start } = history;
  const extras = await extrasOf(reader, [...state, ...timeline]);
  const format = (events: readonly Placed[]): JsonObject[] =>
    events.map((event) => toSyncEvent(event, extras(event), pass.filter));
  return {
    timeline: { events: format(timeline), limited: isLimited, prev_batch: writeToken(start) },
    [pass.useStateAfter ? "state_after" : "state"]: { events: format(state) },
  };
}
