// What the policy says to a remote participant's join, and to its content.
import { PARTICIPANT } from "../../bridge/names.js";
import { userOf } from "../../bridge/room.js";
import { canonicalJson } from "../../matrix/canonical-json.js";
import { MEMBER, type RoomEvent } from "../../matrix/event.js";
import { omit } from "../../matrix/json.js";
import type { ContentAction } from "../../policy/content/action.js";
import { checkContent } from "../../policy/content/check.js";
import { eventOf } from "../../store/read-events.js";
import { isDeparting } from "../mls/pending.js";
import type { Governed } from "./turn.js";

const PROFILE = [
  ["displayname", "change_own_name"],
  ["avatar_url", "change_own_avatar"],
] as const;

/** Any new text besides the profile is as good as a message. */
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
  const isTelling = others.some((key) => !Object.hasOwn(old, key) || differs(key));
  return [
    ...PROFILE.filter(([key]) => differs(key)).map(([, type]) => ({ type })),
    ...(isTelling ? [{ type: "send_message" } as const] : []),
  ];
}

/** The join that is the user's membership, or else its last since it was given its role. */
async function lastJoin({ step, draft }: Governed, id: string): Promise<RoomEvent | undefined> {
  const { id: room_id, state } = draft.bridged.matrix;
  const current = state.get(MEMBER, id);
  if (current?.pdu.content.membership === "join") return current;
  const listing = step.db
    .selectFrom("current_state")
    .select("current_state.position")
    .where((eb) =>
      eb.and({
        "current_state.room_id": room_id,
        "current_state.type": PARTICIPANT,
        "current_state.state_key": id.slice(1),
      }),
    );
  const row = await step.db
    .selectFrom("state_log as log")
    .innerJoin("events", "events.event_id", "log.event_id")
    .select(["events.event_id", "pdu"])
    .where((eb) =>
      eb.and({ "log.room_id": room_id, "log.type": MEMBER, "log.state_key": id, membership: "join" }),
    )
    .where("log.position", ">", listing)
    .orderBy("log.position", "desc")
    .limit(1)
    .executeTakeFirst();
  return row && eventOf(row);
}

/** A user whose removal awaits a commit is still listed, and may neither enter nor say anything more. */
export function objectionToDeparting({ draft }: Governed, id: string): string | undefined {
  const user = userOf(draft.bridged, id);
  return user !== undefined && isDeparting(draft.standing, user)
    ? `${id} is being removed from the room`
    : undefined;
}

/** A participant's first join may say what it likes. Any later one is a change, even after a leave that the policy ignored. */
export async function objectionToRewriting(governed: Governed, join: RoomEvent): Promise<string | undefined> {
  const { bridged } = governed.draft;
  const [user, before] = [userOf(bridged, join.pdu.sender), await lastJoin(governed, join.pdu.sender)];
  if (user === undefined || !before) return undefined;
  const verdicts = rewritings(before, join).map((deed) => checkContent(bridged.policy, user, deed));
  return verdicts.flatMap((verdict) => (verdict.allowed ? [] : verdict.violations))[0]?.message;
}
