import { membershipOf } from "../../matrix/event.js";
import { propose, type UpdateBuilder } from "../../policy/builder.js";
import { can } from "../../policy/queries.js";
import type { Sender } from "../../policy/update.js";
import type { User } from "../../policy/user.js";
import { takesKnocks } from "../access.js";
import type { BridgedRoom } from "../room.js";
import { type ActionOf, forbidden, MATRIX_ONLY, subjectOf, type Translation } from "./action.js";
import { chooseRole, roleToJoin } from "./choose-role.js";

export const updateOf = (builder: UpdateBuilder): Translation => ({
  kind: "update",
  update: builder.build(),
});

/** An action about one user, who is `subject`. */
export function translateMembership(
  { policy, matrix }: BridgedRoom,
  action: ActionOf<"join" | "leave" | "knock" | "invite" | "kick" | "ban" | "unban" | "role">,
  sender: Sender,
  subject: User,
): Translation {
  const id = subjectOf(action);
  const membership = membershipOf(matrix.state, id);
  const [isListed, isBanned] = [policy.roleOf(subject) !== undefined, policy.isBanned(subject)];
  const builder = propose(policy, sender);

  if (action.type === "ban") return isBanned ? MATRIX_ONLY : updateOf(builder.ban(subject));
  if (action.type === "unban")
    return isBanned ? updateOf(builder.remove(subject)) : forbidden(`${id} is not banned`);
  if (action.type === "role")
    return isListed ? updateOf(builder.setRole(subject, action.role)) : forbidden(`${id} is not in the room`);
  if (isBanned) return forbidden(`${id} is banned`);

  switch (action.type) {
    case "join": {
      if (isListed) return MATRIX_ONLY;
      const joiner: Sender = { ...sender, type: "joiner" };
      return updateOf(propose(policy, joiner).add(subject, action.role ?? roleToJoin(policy, joiner)));
    }
    case "invite": {
      if (isListed) return membership === "join" ? forbidden(`${id} is already in the room`) : MATRIX_ONLY;
      const inviter = policy.roleTable.get(policy.roleOf(sender.user));
      return updateOf(builder.add(subject, action.role ?? chooseRole(policy, inviter, null)));
    }
    case "knock":
      if (isListed) return forbidden(`${id} may join without knocking`);
      return takesKnocks(policy) ? MATRIX_ONLY : forbidden("the room takes no knocks");
    case "leave":
    case "kick":
      if (isListed) return updateOf(builder.remove(subject));
      if (membership !== "knock") return forbidden(`${id} is not in the room`);
      if (action.type === "leave" || can(policy, sender.user, "canAcceptKnock")) return MATRIX_ONLY;
      return forbidden(`${action.sender} may not turn down a knock: that needs canAcceptKnock`);
  }
}
