import { replaceRoom } from "../../../bridge/end-of-life.js";
import { ACTOR } from "../../../bridge/names.js";
import { parseUpgrade } from "../../../matrix/client/requests/rooms.js";
import { type JsonObject, omit } from "../../../matrix/json.js";
import { paced } from "../../paced.js";
import type { Session } from "../session.js";
import { inRoom, joinedSender, requireCapability } from "./act.js";
import { CANONICAL_ALIAS, writeFreeState } from "./free-state.js";
import { changeMembership } from "./membership.js";

const CARRIED = [CANONICAL_ALIAS, "m.room.guest_access"];

/** The policy room stays as it is, and drives a new Matrix room, to which the aliases move. */
export function upgrade(session: Session, roomId: string, body: JsonObject): Promise<JsonObject> {
  const version = parseUpgrade(body).id;
  return inRoom(session, roomId, async (turn) => {
    const { step, draft } = turn;
    // In MLS too, a new version takes a new group.
    requireCapability(turn, "canSendMLSReinitProposal", "upgrade the room");
    const { old, replacement } = await paced(
      replaceRoom(draft.bridged, step.author, {
        version,
        actor: joinedSender(turn).user,
      }),
    );
    draft.project(old);
    draft.project(replacement);
    const next = { ...turn, roomId: replacement.room.matrix.id };
    await changeMembership(next, { type: "join", sender: session.userId });
    for (const { pdu } of CARRIED.flatMap((type) => old.room.matrix.state.get(type) ?? []))
      writeFreeState(next, pdu.type, "", omit(pdu.content, [ACTOR]));
    step.write(({ db }) =>
      db.updateTable("aliases").set({ room_id: next.roomId }).where("room_id", "=", roomId).execute(),
    );
    return { replacement_room: next.roomId };
  });
}
