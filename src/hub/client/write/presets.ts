// The policy that a room starts with when a Matrix client creates it.
import type { CapabilityName } from "../../../components/capabilities.js";
import type { Role } from "../../../components/roles.js";
import type { CreateRoomRequest } from "../../../matrix/client/requests/rooms.js";
import * as s from "../../../matrix/client/shape.js";
import { HISTORY_VISIBILITY, JOIN_RULES } from "../../../matrix/event.js";
import type { Json, JsonObject } from "../../../matrix/json.js";
import { authorize } from "../../../policy/evaluate/authorize.js";
import type { PolicyOptions } from "../../../policy/room/registry.js";
import type { Room } from "../../../policy/room/room.js";
import { createRoom } from "../../../policy/templates/create.js";
import type { Update } from "../../../policy/update.js";
import type { User } from "../../../policy/user.js";
import { denial } from "../../errors.js";
import { discoverableUpdate } from "../directory/published.js";
import { historyUpdate, joinRuleUpdate, rolesUpdate, withCapabilities } from "./access.js";

const PRESETS = {
  private_chat: { template: "strict", joinRule: "invite", inviteLevel: 0 },
  trusted_private_chat: { template: "cooperative", joinRule: "invite", inviteLevel: 0 },
  public_chat: { template: "strict", joinRule: "public", inviteLevel: 50 },
} as const;

/** For a setting that no policy expresses, the nearest that grants less. */
const STRICTER = new Map<Json, string>([
  ["restricted", "invite"],
  ["private", "invite"],
  ["knock_restricted", "knock"],
  ["world_readable", "shared"],
  ["invited", "joined"],
]);

const thresholds = s.object({}, { invite: s.integer, events_default: s.integer, users_default: s.integer });

/** A template's role, with what Matrix users expect of it. */
function adapted(role: Role, { preset }: CreateRoomRequest, levels: JsonObject): Role {
  const holds = (capability: CapabilityName): boolean => role.role_capabilities.includes(capability);
  if (!holds("canSendMessage")) return role;
  // In Matrix even the last administrator may leave.
  const member = {
    ...withCapabilities(role, ["canStartCall", "canJoinCall"]),
    minimum_participants_constraint: 0,
  };
  if (holds("canBan")) return withCapabilities(member, ["canAcceptKnock", "canDeleteOtherReaction"]);
  const given = s.readBody(thresholds, levels, "body.power_level_content_override");
  const { invite = PRESETS[preset].inviteLevel, events_default = 0, users_default = 0 } = given;
  return withCapabilities(member, invite <= users_default ? ["canAddParticipant"] : [], [
    "canAddParticipant",
    ...(events_default > users_default ? (["canSendMessage"] as const) : []),
  ]);
}

/** `levels` is the request's power levels, of which the thresholds to invite and to send count. */
export function startingPolicy(
  request: CreateRoomRequest,
  levels: JsonObject,
  options: PolicyOptions & { readonly uri: string; readonly owner: User },
): Room {
  const { template, joinRule } = PRESETS[request.preset];
  const sender = { user: options.owner };
  let policy = createRoom({ ...options, template, clients: [] });
  const apply = (update: Update): void => {
    const verdict = authorize(policy, update);
    if (!verdict.allowed) throw denial(...verdict.violations);
    policy = verdict.room;
  };
  const setting = (type: string, field: string, otherwise: string): Json => {
    const event = request.initialState.findLast((one) => one.type === type && one.state_key === "");
    const value = event?.content[field] ?? otherwise;
    return STRICTER.get(value) ?? value;
  };
  apply(
    rolesUpdate(
      policy,
      sender,
      policy.roles.map((role) => adapted(role, request, levels)),
    ),
  );
  apply(joinRuleUpdate(policy, sender, setting(JOIN_RULES, "join_rule", joinRule)));
  apply(historyUpdate(policy, sender, setting(HISTORY_VISIBILITY, "history_visibility", "shared")));
  if (request.visibility === "public") apply(discoverableUpdate(policy, sender, true));
  return policy;
}
