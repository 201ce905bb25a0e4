// Matrix's settings for who gets in and what they see, as updates to the policy.
import { chooseRole } from "../../../bridge/actions/choose-role.js";
import { FOR_EVER } from "../../../bridge/access.js";
import { memberRoles } from "../../../bridge/levels/ladder.js";
import type { CapabilityName } from "../../../components/capabilities.js";
import { type Role, RoleData } from "../../../components/roles.js";
import { forbidden } from "../../../matrix/client/errors.js";
import { propose } from "../../../policy/builder.js";
import type { Room } from "../../../policy/room/room.js";
import type { Sender, Update } from "../../../policy/update.js";

/** What an unlisted user holds under each join rule that a policy can express. */
const OUTSIDER = new Map<unknown, readonly CapabilityName[]>([
  ["invite", []],
  ["knock", ["canKnock"]],
  ["public", ["canOpenJoin"]],
]);

/** A role with some capabilities added, and some taken away. */
export function withCapabilities(
  role: Role,
  added: readonly CapabilityName[],
  removed: readonly CapabilityName[] = [],
): Role {
  const kept = role.role_capabilities.filter((held) => !removed.some((name) => name === held));
  return { ...role, role_capabilities: [...new Set([...kept, ...added])] };
}

export function rolesUpdate(policy: Room, sender: Sender, roles: readonly Role[]): Update {
  return propose(policy, sender)
    .updateComponent("roles_list", RoleData.toJson({ roles: [...roles] }))
    .build();
}

export function joinRuleUpdate(policy: Room, sender: Sender, rule: unknown): Update {
  const { outsider } = policy.roleTable;
  const held = OUTSIDER.get(rule);
  if (!held) throw forbidden("The policy can express the join rules public, knock and invite");
  if (!outsider) throw forbidden("The room's policy has no role for those who are not listed");
  const edit = (role: Role): Role => {
    const next = withCapabilities(role, held, ["canOpenJoin", "canKnock"]);
    if (rule !== "public") return next;
    // canOpenJoin opens every move that the role lists, and some may have been meant for join codes alone.
    const humblest = chooseRole(policy, policy.actingRole(sender.user), null);
    return { ...next, authorized_role_changes: [{ from_role_index: 0, target_role_indexes: [humblest] }] };
  };
  return rolesUpdate(
    policy,
    sender,
    policy.roles.map((role) => (role.role_index === outsider.index ? edit(role) : role)),
  );
}

export function historyUpdate(policy: Room, sender: Sender, visibility: unknown): Update {
  if (policy.profile !== "room-policy") throw forbidden("The room's profile has no history policy");
  if (visibility !== "shared" && visibility !== "joined")
    throw forbidden("The policy can express the history visibilities shared and joined");
  const readers = memberRoles(policy.roleTable).filter((role) => role.holds("canReceiveMessage"));
  const shared = {
    history_sharing: "optional",
    roles_that_can_share: readers.map(({ index }) => index),
    automatically_share: true,
    max_time_period: FOR_EVER,
  };
  return propose(policy, sender)
    .updateComponent(
      "chat_history_policy",
      visibility === "shared" ? shared : { history_sharing: "forbidden" },
    )
    .build();
}
