import { EarlyRole, Role } from "../components/roles.js";
import { asObject } from "../matrix/json.js";
import { keyOf } from "../matrix/state/tree.js";
import type { Room } from "../policy/room/room.js";
import { fitContent } from "./fit.js";
import type { Ladder } from "./levels/ladder.js";
import { ROLE } from "./names.js";
import type { Service, Wanted } from "./service.js";

/** One event a role, so that any number of roles fit. A role that is gone leaves an empty one. */
export function wantedRoles(policy: Room, ladder: Ladder, { state }: Service): Wanted[] {
  const codec = policy.profile === "room-policy" ? Role : EarlyRole;
  const defined = policy.roles.map((role) => {
    const json = asObject(codec.toJson(role));
    // The fields of any length go last, so that the others always fit.
    const { role_name, role_capabilities, authorized_role_changes, role_description, ...small } = json;
    const content = fitContent({
      ...small,
      power_level: ladder.levels.get(role.role_index),
      role_capabilities,
      role_name,
      authorized_role_changes,
      role_description,
    });
    return { type: ROLE, stateKey: String(role.role_index), content };
  });
  const gone = state.events(ROLE).filter((event) => !policy.roleTable.get(Number(keyOf(event))));
  return [...defined, ...gone.map((event) => ({ type: ROLE, stateKey: keyOf(event), content: {} }))];
}
