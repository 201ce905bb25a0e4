import { bool, optional, struct, uint16, uint32, vector, type ValueOf } from "../tls/index.js";
import { Uri } from "./uri.js";

export const BaseRoomPolicy = struct("BaseRoomPolicy", {
  fixed_membership: bool,
  parent_dependant: bool,
  parent_room: vector(Uri),
  multi_device: bool,
  max_clients: optional(uint32),
  max_users: optional(uint32),
  pseudonyms_allowed: bool,
  persistent_room: bool,
  discoverable: bool,
  policy_component_ids: vector(uint16),
});
/** The `base_room_policy` component. */
export type BaseRoomPolicy = ValueOf<typeof BaseRoomPolicy>;
