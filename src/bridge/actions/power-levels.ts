import { DEFAULT_LEVELS, PowerLevels } from "../../matrix/auth/levels.js";
import { canonicalJson } from "../../matrix/canonical-json.js";
import { POWER_LEVELS } from "../../matrix/event.js";
import { asObject, isJsonObject, type JsonObject, member, omit } from "../../matrix/json.js";
import { propose } from "../../policy/builder.js";
import type { Sender } from "../../policy/update.js";
import { memberRoles } from "../levels/ladder.js";
import { ACTOR } from "../names.js";
import { type BridgedRoom, userOf } from "../room.js";
import { forbidden, inexpressible, MATRIX_ONLY, type Translation } from "./action.js";
import { chooseRole } from "./choose-role.js";
import { updateOf } from "./membership.js";

const settingsIn = (content: JsonObject): string =>
  canonicalJson({ ...DEFAULT_LEVELS, events: {}, ...omit(content, ["users", ACTOR]) });

/** A client changes a role by editing a user's level. Each such user moves to a role that has the new level. */
export function translateLevels(room: BridgedRoom, content: JsonObject, sender: Sender): Translation {
  const { policy, matrix, census } = room;
  const current = matrix.state.get(POWER_LEVELS)?.pdu.content ?? {};
  if (settingsIn(content) !== settingsIn(current) || !isJsonObject(content.users ?? {}))
    return inexpressible("only the levels of users can be changed: the others follow from the room's roles");

  const levels = new PowerLevels(matrix.version, matrix.state);
  const actor = policy.roleTable.get(policy.roleOf(sender.user));
  const builder = propose(policy, sender);
  let movesSomeone = false;
  for (const id of Object.keys({ ...asObject(current.users), ...asObject(content.users) })) {
    const level = member(content.users, id) ?? levels.named("users_default");
    if (level === levels.ofUser(id)) continue;
    const user = userOf(room, id);
    const from = user === undefined ? undefined : policy.roleOf(user);
    if (user === undefined || from === undefined || policy.isBanned(user))
      return forbidden(`${id} is not a participant`);
    if (level === census.ladder.levels.get(from)) continue;
    const roles = memberRoles(policy.roleTable).filter(
      ({ index }) => census.ladder.levels.get(index) === level,
    );
    if (roles.length === 0) {
      const known = [...new Set(census.ladder.levels.values())].sort((a, b) => a - b);
      return inexpressible(`no role has the power level given to ${id}; the roles have ${known.join(", ")}`);
    }
    builder.setRole(user, chooseRole(policy, actor, from, roles));
    movesSomeone = true;
  }
  return movesSomeone ? updateOf(builder) : MATRIX_ONLY;
}
