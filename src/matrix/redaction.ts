import {
  CREATE,
  HISTORY_VISIBILITY,
  JOIN_RULES,
  MEMBER,
  type Pdu,
  POWER_LEVELS,
  REDACTION,
} from "./event.js";
import { isJsonObject, type JsonObject, pick } from "./json.js";
import type { RoomVersion } from "./versions.js";

type Trim = (content: JsonObject) => JsonObject;

interface Algorithm {
  readonly topLevel: readonly string[];
  readonly content: ReadonlyMap<string, Trim>;
}

function keep(...keys: string[]): Trim {
  return (content) => pick(content, keys);
}

const TOP_LEVEL = [
  ...["event_id", "type", "room_id", "sender", "state_key", "content", "hashes", "signatures"],
  ...["depth", "prev_events", "auth_events", "origin_server_ts"],
];
const LEVELS = [
  "ban",
  "events",
  "events_default",
  "kick",
  "redact",
  "state_default",
  "users",
  "users_default",
];
const trimMember = keep("membership", "join_authorised_via_users_server");

function trimMemberKeepingProof(content: JsonObject): JsonObject {
  const invite = content.third_party_invite;
  const kept = trimMember(content);
  return isJsonObject(invite) ? { ...kept, third_party_invite: pick(invite, ["signed"]) } : kept;
}

const v9: Algorithm = {
  topLevel: [...TOP_LEVEL, "prev_state", "origin", "membership"],
  content: new Map([
    [MEMBER, trimMember],
    [CREATE, keep("creator")],
    [JOIN_RULES, keep("join_rule", "allow")],
    [POWER_LEVELS, keep(...LEVELS)],
    [HISTORY_VISIBILITY, keep("history_visibility")],
  ]),
};

const v11: Algorithm = {
  topLevel: TOP_LEVEL,
  content: new Map<string, Trim>([
    ...v9.content,
    [MEMBER, trimMemberKeepingProof],
    [CREATE, (content) => content],
    [POWER_LEVELS, keep(...LEVELS, "invite")],
    [REDACTION, keep("redacts")],
  ]),
};

/** What is left of an event once it is redacted. Its event ID and signatures still hold. */
export function redact(version: RoomVersion, pdu: Pdu): Pdu {
  const { topLevel, content } = version.redaction === "9" ? v9 : v11;
  // Synapse hashes and signs a version 12 create event without the `room_id` that it should not have.
  const keys =
    version.hashedRoomId && pdu.type === CREATE ? topLevel.filter((key) => key !== "room_id") : topLevel;
  // Every required member of a PDU is among those kept.
  const kept = pick(pdu, keys) as Pdu;
  return { ...kept, content: content.get(pdu.type)?.(pdu.content) ?? {} };
}

/** The ID of the event that `pdu` asks to redact, if it is a redaction. */
export function redactionTarget(version: RoomVersion, pdu: Pdu): string | undefined {
  const target = version.redaction === "9" ? pdu.redacts : pdu.content.redacts;
  return pdu.type === REDACTION && typeof target === "string" ? target : undefined;
}
