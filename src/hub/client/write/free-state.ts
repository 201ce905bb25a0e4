// State that no component of the policy speaks of. The service user writes it for a user who has a capability.
import { ENCRYPTION, MLS_ALGORITHM, AVATAR, NAME, NAMESPACE, TOPIC } from "../../../bridge/names.js";
import { serviceOfOpen } from "../../../bridge/room.js";
import type { CapabilityName } from "../../../components/capabilities.js";
import { forbidden, MatrixApiError } from "../../../matrix/client/errors.js";
import { canonicalAliases } from "../../../matrix/client/requests/rooms.js";
import * as s from "../../../matrix/client/shape.js";
import {
  CREATE,
  type EventDraft,
  HISTORY_VISIBILITY,
  JOIN_RULES,
  MEMBER,
  POWER_LEVELS,
  REDACTION,
  SERVER_ACL,
  THIRD_PARTY_INVITE,
  TOMBSTONE,
} from "../../../matrix/event.js";
import type { JsonObject } from "../../../matrix/json.js";
import { appendEvents } from "../../../matrix/room/local.js";
import { isServerAllowed } from "../../../matrix/server-acl.js";
import { denial } from "../../errors.js";
import { findAlias } from "../directory/aliases.js";
import { authorOf, joinedSender, requireCapability, type Turn } from "./act.js";
import { judgeEvent } from "./judge.js";

export const CANONICAL_ALIAS = "m.room.canonical_alias";

/** These follow the policy, or would let a user round it. */
const GOVERNED = [
  CREATE,
  MEMBER,
  POWER_LEVELS,
  JOIN_RULES,
  HISTORY_VISIBILITY,
  THIRD_PARTY_INVITE,
  TOMBSTONE,
  REDACTION,
  NAME,
  TOPIC,
  AVATAR,
];

const CAPABILITIES = new Map<string, CapabilityName>([
  [CANONICAL_ALIAS, "canChangeRoomName"],
  [SERVER_ACL, "canChangeOtherPolicyAttribute"],
  [ENCRYPTION, "canChangeOtherPolicyAttribute"],
  ["m.room.guest_access", "canChangeOtherPolicyAttribute"],
  ["m.room.policy", "canChangeOtherPolicyAttribute"],
]);

/** Throws unless the caller may write, or redact, state of this type. */
export function requireFreeState(turn: Turn, type: string): void {
  if (GOVERNED.includes(type) || type.startsWith(`${NAMESPACE}.`))
    throw forbidden(`That ${type} would not follow the room's policy`);
  requireCapability(turn, CAPABILITIES.get(type) ?? "canChangeRoomSubject", `change the room's ${type}`);
}

async function checkAliases({ session, step, draft, roomId }: Turn, content: JsonObject): Promise<void> {
  const listed = new Set(
    canonicalAliases(draft.bridged.matrix.state.get(CANONICAL_ALIAS)?.pdu.content ?? {}),
  );
  for (const alias of canonicalAliases(content))
    if (
      !listed.has(alias) &&
      (!session.clients.isLocal(alias) || (await findAlias(step.db, alias))?.room_id !== roomId)
    )
      throw new MatrixApiError("M_BAD_ALIAS", `${alias} is not an alias of this room on this server`);
}

/** Writes it unless the place holds the same already. It judges nothing. */
export function writeFreeState(turn: Turn, type: string, stateKey: string, content: JsonObject): void {
  const { bridged } = turn.draft;
  const drafts = serviceOfOpen(bridged).changes([{ type, stateKey, content }], joinedSender(turn).user);
  turn.draft.append(appendEvents(bridged.matrix, drafts, authorOf(turn)));
}

export async function setFreeState(turn: Turn, event: EventDraft): Promise<void> {
  const { step, draft } = turn;
  const { type, state_key = "", content } = event;
  requireFreeState(turn, type);
  if (state_key.startsWith("@"))
    throw forbidden("The service user writes this room's state, so a state key cannot start with @");
  if (type === CANONICAL_ALIAS) await checkAliases(turn, content);
  if (type === ENCRYPTION) {
    const { algorithm } = s.readJson(s.object({ algorithm: s.text }, {}), content, "content");
    if (draft.standing.group || algorithm === MLS_ALGORITHM)
      throw forbidden("Whether a room uses MLS cannot be changed");
  }
  const violations = CAPABILITIES.has(type) ? [] : await judgeEvent(step.db, draft, event);
  if (violations.length > 0) throw denial(...violations);
  writeFreeState(turn, type, state_key, content);
  if (type === SERVER_ACL && !isServerAllowed(draft.bridged.matrix.state, step.context.serverName))
    throw new MatrixApiError("M_BAD_JSON", "The ACL would shut out this server");
}
