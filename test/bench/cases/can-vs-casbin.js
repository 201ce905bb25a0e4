// casbin's enforceSync ÷ our check, with its RBAC model holding the same roles and 1,000 participants.
// Both answer the same 200 questions, and must agree.
import { newEnforcer, newModelFromString } from "casbin";
import { compare } from "../compare.js";
import { answering, countOurs, questions, roomOf } from "../rooms.js";

export const target = {};

const MODEL = `
[request_definition]
r = sub, act
[policy_definition]
p = sub, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.act == p.act && g(r.sub, p.sub)`;

export async function measure() {
  const room = roomOf(1000);
  const enforcer = await newEnforcer(newModelFromString(MODEL));
  await enforcer.addPolicies(
    room.roles.flatMap((role) => role.role_capabilities.map((name) => [`role${role.role_index}`, name])),
  );
  await enforcer.addGroupingPolicies(
    Array.from(room.participants(), ({ user, role }) => [user, `role${role}`]),
  );
  const countCasbin = (asked) =>
    asked.filter(({ user, capability }) => enforcer.enforceSync(user, capability)).length;
  const asked = questions(200);
  const expected = countCasbin(asked);
  return compare(
    answering("casbin", asked, expected, countCasbin),
    answering("ours", asked, expected, (list) => countOurs(room, list)),
  );
}
