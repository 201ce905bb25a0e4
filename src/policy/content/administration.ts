import { uint32 } from "../../tls/scalars.js";
import type { Room } from "../room/room.js";
import type { Sender } from "../update.js";
import type { User } from "../user.js";
import { inquire, type ActionVerdict } from "./inquiry.js";

/**
 * Whether `creator` may issue a join code for the role with this index: it must be able both to create codes
 * and to add a user in that role, so that a code gives no more than its creator could. It never throws.
 */
export function checkJoinCode(room: Room, creator: User | Sender, role: number): ActionVerdict {
  return inquire(room, creator, (inquiry) => {
    const { roleTable } = room;
    const deed = `issue a join code for ${roleTable.label(uint32.fromJson(role))}`;
    if (!roleTable.isAssignable(role) || roleTable.isBanned(role))
      return inquiry.deny(
        "invalid_role",
        deed,
        "nobody can join in that role; choose another from the roles_list",
      );
    inquiry.require("canCreateJoinCode", deed);
    inquiry.require("canAddParticipant", deed);
    inquiry.requireMoveInto(role, deed);
  });
}

/** Whether `sender` may destroy the room, in the role in which it would send a proposal. It never throws. */
export function checkDestroyRoom(room: Room, sender: User | Sender): ActionVerdict {
  return inquire(room, sender, (inquiry) => inquiry.require("canDestroyRoom", "destroy the room"));
}
