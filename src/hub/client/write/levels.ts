// Clients promote to 50 and 100 and demote to 0, whatever levels a room's roles have.
import { memberRoles } from "../../../bridge/levels/ladder.js";
import { type BridgedRoom, userOf } from "../../../bridge/room.js";
import { serviceUserId } from "../../../bridge/user-ids.js";
import { PowerLevels } from "../../../matrix/auth/levels.js";
import { forbidden } from "../../../matrix/client/errors.js";
import * as s from "../../../matrix/client/shape.js";
import { POWER_LEVELS } from "../../../matrix/event.js";
import { asObject, type JsonObject, pick } from "../../../matrix/json.js";
import { act, requireCapability, type Turn } from "./act.js";

const [MODERATOR, ADMINISTRATOR] = [50, 100];

/** From 100 the mightiest role; else, on the same side of 50, the one whose level is nearest, and the humblest such. */
export function roleForLevel({ policy, census }: BridgedRoom, wanted: number): number | undefined {
  const levelOf = ({ index }: { index: number }): number => census.ladder.levels.get(index) ?? 0;
  const roles = memberRoles(policy.roleTable)
    .filter((role) => role.holds("canReceiveMessage") && levelOf(role) >= MODERATOR === wanted >= MODERATOR)
    .filter((role) => wanted >= 0 || !role.holds("canSendMessage"))
    .sort((a, b) => a.capabilities.size - b.capabilities.size);
  if (wanted >= ADMINISTRATOR) return roles.at(-1)?.index;
  return roles.sort((a, b) => Math.abs(levelOf(a) - wanted) - Math.abs(levelOf(b) - wanted))[0]?.index;
}

/** Moves a user to the role that a level stands for. */
async function moveToLevel({ session, step, draft }: Turn, target: string, level: number): Promise<void> {
  const { userId: sender, claims } = session;
  const [role, user] = [roleForLevel(draft.bridged, level), userOf(draft.bridged, target)];
  if (role === undefined) throw forbidden(`No role of the room stands for the power level ${level}`);
  if (user !== undefined && draft.standing.policy.isBanned(user)) throw forbidden(`${target} is banned`);
  if (user === undefined || draft.standing.policy.roleOf(user) !== role)
    await act(step, draft, { type: "role", sender, claims, target, role });
}

export const userLevels = s.mapOf(s.userId, s.integer);

/** A setting that is left out keeps its value. */
export async function setLevels(turn: Turn, content: JsonObject): Promise<void> {
  const { session, step, draft } = turn;
  const { userId: sender, claims } = session;
  const { policy, matrix, census } = draft.bridged;
  const current = matrix.state.get(POWER_LEVELS)?.pdu.content ?? {};
  const levels = new PowerLevels(matrix.version, matrix.state);
  const asked = s.readJson(userLevels, content.users ?? current.users, "content.users");
  // A role that cannot read is for services, and has the level 0 that clients demote people to.
  const readers = memberRoles(policy.roleTable).filter((role) => role.holds("canReceiveMessage"));
  const known = new Set(readers.map(({ index }) => census.ladder.levels.get(index)));
  const odd = Object.entries(asked).filter(([id, level]) => !known.has(level) && level !== levels.ofUser(id));
  const users = {
    ...pick(asObject(current.users), [serviceUserId(step.context.serverName)]),
    ...asked,
    ...Object.fromEntries(odd.map(([id]) => [id, Math.min(levels.ofUser(id), ADMINISTRATOR)])),
  };
  const before = draft.standing;
  await act(step, draft, {
    type: "power_levels",
    sender,
    claims,
    content: { ...current, ...content, users },
  });
  // One's own demotion comes last, while the others can still be made.
  odd.sort(([a], [b]) => Number(a === sender) - Number(b === sender));
  for (const [target, level] of odd) await moveToLevel(turn, target, level);
  if (draft.standing === before) requireCapability(turn, "canChangeUserRole", "change the power levels");
}
