// A room is in the public directory while its `base_room_policy` is `discoverable`.
import { BaseRoomPolicy } from "../../../components/base-policy.js";
import { forbidden } from "../../../matrix/client/errors.js";
import { propose } from "../../../policy/builder.js";
import type { Room } from "../../../policy/room/room.js";
import type { Sender, Update } from "../../../policy/update.js";
import type { Standing } from "../../room/standing.js";
import type { Step } from "../../room/step.js";

const isPublished = (standing: Standing | undefined): boolean =>
  !!standing && !standing.isDestroyed && standing.policy.component("base_room_policy")?.discoverable === true;

export function discoverableUpdate(policy: Room, sender: Sender, discoverable: boolean): Update {
  const base = policy.component("base_room_policy");
  if (!base) throw forbidden("The room has no base_room_policy to say whether it is discoverable");
  return propose(policy, sender)
    .updateComponent("base_room_policy", BaseRoomPolicy.toJson({ ...base, discoverable }))
    .build();
}

export function recordPublished(step: Step): void {
  for (const { uri, standing, stored } of step.rooms()) {
    if (isPublished(standing) === isPublished(stored?.standing)) continue;
    step.write(({ db }) =>
      isPublished(standing)
        ? db.insertInto("published_rooms").values({ uri }).execute()
        : db.deleteFrom("published_rooms").where("uri", "=", uri).execute(),
    );
  }
}
