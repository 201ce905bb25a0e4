// `PUT /state`: each type goes the way that the policy has for it.
import { wantedAccess } from "../../../bridge/access.js";
import { actionOfEvent } from "../../../bridge/actions/from-event.js";
import { profileFields } from "../../../bridge/member-content.js";
import { PARTICIPANT } from "../../../bridge/names.js";
import { serviceOfOpen } from "../../../bridge/room.js";
import { sameContent } from "../../../bridge/service.js";
import { validateContent } from "../../../matrix/client/content/validate.js";
import { forbidden } from "../../../matrix/client/errors.js";
import * as s from "../../../matrix/client/shape.js";
import {
  CREATE,
  type EventDraft,
  HISTORY_VISIBILITY,
  JOIN_RULES,
  MEMBER,
  membershipOf,
  POWER_LEVELS,
} from "../../../matrix/event.js";
import { type JsonObject, pick } from "../../../matrix/json.js";
import { appendEvents } from "../../../matrix/room/local.js";
import { applyUpdate } from "../../apply.js";
import type { Session } from "../session.js";
import { historyUpdate, joinRuleUpdate } from "./access.js";
import { act, authorOf, inRoom, joinedSender, requireCapability, requireCurrent, type Turn } from "./act.js";
import { setFreeState } from "./free-state.js";
import { setLevels } from "./levels.js";
import { changeMembership } from "./membership.js";
import { checkProfileChange } from "./own-profile.js";
import { sendElsewhere } from "./send.js";

/** A state event as a client gives it. */
export interface StateDraft {
  readonly type: string;
  readonly state_key: string;
  readonly content: JsonObject;
}

const memberships = s.oneOf("invite", "join", "knock", "leave", "ban");

/** A joined user's name and avatar in this room. */
function setOwnProfile(turn: Turn, asked: JsonObject): void {
  const {
    session: { userId },
    draft,
  } = turn;
  const { user } = joinedSender(turn);
  const current = draft.bridged.matrix.state.get(MEMBER, userId)?.pdu.content ?? {};
  const content = { ...pick(current, ["membership", PARTICIPANT]), ...profileFields(asked) };
  if (!checkProfileChange(turn, current, content)) return;
  const event = {
    ...serviceOfOpen(draft.bridged).draft({ type: MEMBER, stateKey: userId, content }, user),
    sender: userId,
  };
  draft.append(appendEvents(draft.bridged.matrix, [event], authorOf(turn)));
}

async function setAccess(turn: Turn, { type, content }: StateDraft): Promise<void> {
  const { step, draft } = turn;
  const sender = joinedSender(turn);
  const projected = (): JsonObject =>
    wantedAccess(draft.standing.policy).find((one) => one.type === type)?.content ?? {};
  const field = type === JOIN_RULES ? "join_rule" : "history_visibility";
  const value = s.readJson(s.text, content[field], `content.${field}`);
  if (sameContent(projected(), content))
    return requireCapability(turn, "canChangeOtherPolicyAttribute", `change the room's ${type}`);
  await applyUpdate(
    step,
    (type === JOIN_RULES ? joinRuleUpdate : historyUpdate)(draft.standing.policy, sender, value),
  );
  // An open room's rule is `restricted`, so that each join goes through the hub.
  if (projected()[field] !== (value === "public" ? "restricted" : value))
    throw forbidden(`The room's preauthorizations or its fixed membership rule out the join rule ${value}`);
}

async function setMember(turn: Turn, event: EventDraft, onlyIfJoined: boolean): Promise<void> {
  const { state } = turn.draft.bridged.matrix;
  const { sender, state_key, content } = event;
  const isProfile =
    state_key === sender && content.membership === "join" && membershipOf(state, sender) === "join";
  if (isProfile || onlyIfJoined) return setOwnProfile(turn, content);
  const action = actionOfEvent(event, state);
  if (!action) throw forbidden(`Only ${state_key} can give themself that membership`);
  await changeMembership(turn, action);
}

export async function setState(turn: Turn, given: StateDraft, onlyIfJoined = false): Promise<void> {
  const { session, step, draft } = turn;
  const { type, state_key, content } = given;
  const event = { ...given, sender: session.userId };
  validateContent(event, draft.bridged.matrix.version);
  if (type === MEMBER) {
    s.readParam(s.userId, state_key, "stateKey");
    s.readJson(memberships, content.membership, "content.membership");
    return setMember(turn, event, onlyIfJoined);
  }
  joinedSender(turn);
  if (state_key === "" && type === POWER_LEVELS) return setLevels(turn, content);
  if (state_key === "" && (type === JOIN_RULES || type === HISTORY_VISIBILITY)) return setAccess(turn, given);
  const action = actionOfEvent(event, draft.bridged.matrix.state);
  await (action ? act(step, draft, { ...action, claims: session.claims }) : setFreeState(turn, event));
}

/** With `onlyIfJoined`, one's own member event is a change of profile or is refused, and never a join. */
export async function sendState(
  session: Session,
  roomId: string,
  given: StateDraft,
  { onlyIfJoined = false } = {},
): Promise<JsonObject> {
  s.readJson(s.anyObject, given.content, "content");
  const here = async (turn: Turn): Promise<string | undefined> => {
    requireCurrent(turn);
    await setState(turn, given, onlyIfJoined);
    const { state } = turn.draft.bridged.matrix;
    // Clearing a setting that the room never had writes nothing.
    return (state.get(given.type, given.state_key) ?? turn.draft.events.at(-1)?.event ?? state.get(CREATE))
      ?.id;
  };
  const event = { ...given, sender: session.userId };
  return {
    event_id: await inRoom(session, roomId, here, (foreign) =>
      sendElsewhere(session, foreign, roomId, event),
    ),
  };
}
