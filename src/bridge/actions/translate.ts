import { MatrixError } from "../../matrix/errors.js";
import { membershipOf } from "../../matrix/event.js";
import type { Author } from "../../matrix/room/local.js";
import { propose } from "../../policy/builder.js";
import { InputError } from "../../tls/errors.js";
import { atOnce } from "../gradual.js";
import { Member } from "../member.js";
import { downloadUrl } from "../metadata.js";
import { writeInOrder } from "../reconcile.js";
import { type BridgedRoom, type Projection, userOf, write } from "../room.js";
import { isClosed, Service } from "../service.js";
import {
  forbidden,
  inexpressible,
  type MatrixAction,
  occasionOf,
  subjectOf,
  type Translation,
} from "./action.js";
import { translateMembership, updateOf } from "./membership.js";
import { translateLevels } from "./power-levels.js";

const FROM_OUTSIDE: readonly MatrixAction["type"][] = ["join", "leave", "knock"];

function translate(room: BridgedRoom, action: MatrixAction): Translation {
  const { policy, matrix } = room;
  if (isClosed(matrix.state)) return forbidden("the room has been closed");
  const id = subjectOf(action);
  const [user, subject] = [userOf(room, action.sender), userOf(room, id)];
  if (user === undefined) return forbidden(`${action.sender} stands for no user`);
  if (!FROM_OUTSIDE.includes(action.type) && membershipOf(matrix.state, action.sender) !== "join")
    return forbidden(`${action.sender} is not in the room`);
  if (subject === undefined) return inexpressible(`${id} stands for no user`);
  if (!new Service(matrix).admits(id))
    return forbidden(`the room does not federate, and ${id} is on another server`);

  const sender = { user, claims: action.claims, joinCodeRole: action.joinCodeRole };
  switch (action.type) {
    case "name":
      return updateOf(propose(policy, sender).metadata({ name: action.text }));
    case "topic":
      return updateOf(propose(policy, sender).metadata({ subject: action.text }));
    case "avatar": {
      const avatar = action.url && downloadUrl(action.url);
      if (avatar === undefined) return inexpressible("the avatar's url is not an mxc:// URI");
      return updateOf(propose(policy, sender).metadata({ avatar }));
    }
    case "power_levels":
      return translateLevels(room, action.content, sender);
    default:
      return translateMembership(room, action, sender, subject);
  }
}

/** Says what a Matrix user's action means for the policy. It changes nothing, and leaves an update to the evaluator. */
export function translateAction(room: BridgedRoom, action: MatrixAction): Translation {
  try {
    return translate(room, action);
  } catch (error) {
    const isBadInput =
      error instanceof InputError || (error instanceof MatrixError && error.code === "invalid_json");
    if (isBadInput) return inexpressible(error.message);
    throw error;
  }
}

/**
 * Writes the events of an action that is `matrix_only`, and throws a `MatrixError` for any other. A remote user's
 * own join, knock or leave is for its server to sign, so it is not among them.
 */
export function projectAction(room: BridgedRoom, action: MatrixAction, author: Author): Projection {
  const translation = translateAction(room, action);
  if (translation.kind !== "matrix_only")
    throw new MatrixError(
      "forbidden",
      translation.kind === "refused"
        ? translation.message
        : "the action changes the policy: authorize its update",
    );
  const [service, id] = [new Service(room.matrix), subjectOf(action)];
  const occasion = { ...occasionOf(action), actor: userOf(room, action.sender) };
  const member = new Member(room.policy, service, id, userOf(room, id), occasion);
  if (!service.isLocal(id) && (action.type === "knock" || action.type === "leave"))
    return { room, events: [] };
  if (action.type === "knock") return atOnce(write(room, [member.knock()], author));
  return atOnce(writeInOrder(room, [member], [], author));
}
