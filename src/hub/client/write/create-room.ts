import { randomBytes } from "node:crypto";
import { NAME, TOPIC } from "../../../bridge/names.js";
import { userOfId } from "../../../bridge/user-ids.js";
import { forbidden, MatrixApiError } from "../../../matrix/client/errors.js";
import { memberProfile } from "../../../matrix/client/profiles.js";
import { type CreateRoomRequest, parseCreateRoom } from "../../../matrix/client/requests/rooms.js";
import * as s from "../../../matrix/client/shape.js";
import { HISTORY_VISIBILITY, JOIN_RULES, POWER_LEVELS } from "../../../matrix/event.js";
import { type JsonObject, member } from "../../../matrix/json.js";
import { createRoom as createHubRoom } from "../../lifecycle.js";
import { claimAlias } from "../directory/aliases.js";
import { clientError } from "../errors.js";
import type { Session } from "../session.js";
import { profileOf } from "../user/profiles.js";
import type { Turn } from "./act.js";
import { CANONICAL_ALIAS, writeFreeState } from "./free-state.js";
import { roleForLevel, userLevels } from "./levels.js";
import { changeMembership, lookUpInvitee } from "./membership.js";
import { startingPolicy } from "./presets.js";
import { setState, type StateDraft } from "./state.js";

/** The starting policy has taken these in. */
const isInPolicy = ({ type, state_key }: StateDraft): boolean =>
  state_key === "" && [JOIN_RULES, HISTORY_VISIBILITY, POWER_LEVELS].includes(type);

function invalidState(error: unknown): never {
  const { errcode, message } = clientError(error);
  throw errcode === "M_FORBIDDEN"
    ? new MatrixApiError("M_INVALID_ROOM_STATE", message, { cause: error })
    : error;
}

async function furnish(turn: Turn, { alias, initialState, name, topic }: CreateRoomRequest): Promise<void> {
  const { session, step, roomId: room_id } = turn;
  if (alias !== undefined) {
    writeFreeState(turn, CANONICAL_ALIAS, "", { alias });
    step.write(async ({ db }) => {
      if (!(await claimAlias(session, db, alias, room_id)))
        throw new MatrixApiError("M_ROOM_IN_USE", `The alias ${alias} is taken`);
    });
  }
  const events = [
    ...initialState.filter((event) => !isInPolicy(event)),
    ...(name === undefined ? [] : [{ type: NAME, state_key: "", content: { name } }]),
    ...(topic === undefined ? [] : [{ type: TOPIC, state_key: "", content: { topic } }]),
  ];
  for (const event of events) await setState(turn, event).catch(invalidState);
}

async function inviteAll(
  turn: Turn,
  { invite, isDirect, preset }: CreateRoomRequest,
  levels: JsonObject,
): Promise<void> {
  const sender = turn.session.userId;
  const given = s.readBody(userLevels, levels.users ?? {}, "body.power_level_content_override.users");
  for (const target of invite.filter((id) => id !== sender)) {
    const level = Number(member(given, target) ?? (preset === "trusted_private_chat" ? 100 : 0));
    const role = roleForLevel(turn.draft.bridged, Math.max(level, 0));
    await changeMembership(turn, { type: "invite", sender, target, isDirect, role });
  }
}

/** The whole room is stored, or none of it. */
export async function createRoom(session: Session, body: JsonObject): Promise<JsonObject> {
  const { clients, userId } = session;
  const { serverName, domain, policy: options } = clients.hub;
  const request = parseCreateRoom(body, serverName, clients.limits);
  const { alias, version, creationContent, initialState, powerLevelOverride } = request;
  const owner = userOfId(userId, serverName);
  if (owner === undefined) throw forbidden(`${userId} stands for no user`);
  if (alias !== undefined) clients.hooks.checkAlias?.(session, alias);
  const shape = s.object({}, { "m.federate": s.flag, type: s.label });
  const { "m.federate": federate, type } = s.readBody(shape, creationContent, "body.creation_content");
  const levels = {
    ...powerLevelOverride,
    ...initialState.findLast((event) => event.type === POWER_LEVELS)?.content,
  };
  const uri = `mimi://${domain}/r/${randomBytes(12).toString("hex")}`;
  let policy;
  try {
    policy = startingPolicy(request, levels, { ...options, uri, owner });
  } catch (error) {
    invalidState(error);
  }
  const profile = memberProfile(await profileOf(clients.store.db, userId));
  for (const target of request.invite) await lookUpInvitee(session, target);
  return clients.rooms.run(uri, async (step) => {
    const projection = {
      actor: owner,
      version: version.id,
      federate,
      type,
      creationContent,
      detailsOf: () => ({ profile }),
    };
    const draft = await createHubRoom(step, { policy }, projection);
    const turn = { session, step, draft, roomId: draft.bridged.matrix.id };
    await changeMembership(turn, { type: "join", sender: userId, profile });
    await furnish(turn, request);
    await inviteAll(turn, request, levels);
    return { room_id: turn.roomId };
  });
}
