import { BaseRoomPolicy } from "../../components/base-policy.js";
import { defineComponent } from "../component.js";

export const baseRoomPolicy = defineComponent({
  id: 0x0027,
  name: "base_room_policy",
  data: BaseRoomPolicy,
  requires: () => ["canChangeRoomMembershipStyle"],
  *validate({ fixed_membership, parent_dependant, parent_room }, { roleTable }) {
    for (const role of fixed_membership ? roleTable.all() : []) {
      if (role !== roleTable.outsider && !role.banned && role.holds("canAddParticipant"))
        yield `membership is fixed, so ${roleTable.label(role.index)} may not hold canAddParticipant`;
    }
    if (!parent_dependant && parent_room.length > 0)
      yield "parent_room must be empty unless parent_dependant is set";
    if (parent_dependant && (parent_room.length !== 1 || parent_room[0]?.length === 0))
      yield "parent_dependant is set, so parent_room must hold one URI that is not empty";
  },
});
