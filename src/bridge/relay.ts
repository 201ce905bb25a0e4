import { PowerLevels } from "../matrix/auth/levels.js";
import { type EventDraft, membershipOf } from "../matrix/event.js";
import { type BridgedRoom, serviceOfOpen, userOf } from "./room.js";

/**
 * For a local user's event that the policy has allowed. Levels can grant less than the policy does, and then the
 * service user sends the event in the user's name. `redactsOther` says that it redacts another sender's event.
 */
export function relayIfNeeded(room: BridgedRoom, draft: EventDraft, redactsOther = false): EventDraft {
  const service = serviceOfOpen(room);
  const levels = new PowerLevels(room.matrix.version, service.state);
  const needed = Math.max(levels.toSend(draft), redactsOther ? levels.named("redact") : 0);
  const user = userOf(room, draft.sender);
  // Whoever is not a joined local user keeps its own event, for the authorization rules to refuse.
  const mayRelay =
    user !== undefined &&
    service.isLocal(draft.sender) &&
    membershipOf(service.state, draft.sender) === "join";
  if (levels.ofUser(draft.sender) >= needed || !mayRelay || draft.state_key !== undefined) return draft;
  return { ...draft, sender: service.id, content: service.credited(draft.content, user) };
}
