// One Cedar check ÷ our whole one-user update (decode, judge, next room) in a room of 1,000. Cedar's
// policies, one for each role, are preparsed, and each call carries only the entity that it needs.
// Our updates are adds, role changes and removals in turn, each by another administrator.
import cedar from "@cedar-policy/cedar-wasm/nodejs";
import { authorize, propose } from "../../../dist/index.js";
import { compare } from "../compare.js";
import { allowed, roomOf, scattered, userNamed } from "../rooms.js";

export const target = { atLeast: 10 };

function policyOf(role) {
  const actions = role.role_capabilities.map((name) => `Action::"${name}"`).join(", ");
  return `permit(principal in Role::"${role.role_index}", action in [${actions}], resource);`;
}

export function measure() {
  const room = roomOf(1000);
  const staticPolicies = room.roles
    .filter((role) => role.role_capabilities.length > 0)
    .map(policyOf)
    .join("\n");
  cedar.preparsePolicySet("room", { staticPolicies });
  const capabilities = ["canAddParticipant", "canChangeUserRole", "canRemoveParticipant"];
  const calls = [];
  const updates = scattered(600, 999).map((number, at) => {
    const sender = userNamed(10 * (at % 99));
    const user = userNamed(number % 10 === 0 ? number + 1 : number);
    const principal = { type: "User", id: sender };
    calls.push({
      principal,
      action: { type: "Action", id: capabilities[at % 3] },
      resource: { type: "Room", id: "bench" },
      context: {},
      preparsedPolicySetId: "room",
      entities: [{ uid: principal, attrs: {}, parents: [{ type: "Role", id: String(room.roleOf(sender)) }] }],
    });
    const builder = propose(room, sender);
    if (at % 3 === 0) return builder.add(userNamed(1000 + at), "ordinary_user").build();
    return (at % 3 === 1 ? builder.setRole(user, "group_admin") : builder.remove(user)).build();
  });
  const check = (call) => {
    if (cedar.statefulIsAuthorized(call).response.decision !== "allow") throw new Error("Cedar denied");
  };
  return compare(
    { label: "cedar", operations: calls.length, run: () => calls.forEach(check) },
    {
      label: "ours",
      operations: updates.length,
      run: () => updates.forEach((update) => allowed(authorize(room, update))),
    },
  );
}
