// CASL's check ÷ ours. CASL has one prebuilt ability for each role, found through a Map from the user.
// Both answer the same 10,000 questions about 1,000 participants, and must agree.
import { createMongoAbility } from "@casl/ability";
import { compare } from "../compare.js";
import { answering, countOurs, questions, roomOf } from "../rooms.js";

export const target = { atLeast: 2 };

export function measure() {
  const room = roomOf(1000);
  const abilityOf = (role) =>
    createMongoAbility(role.role_capabilities.map((action) => ({ action, subject: "Room" })));
  const byRole = new Map(room.roles.map((role) => [role.role_index, abilityOf(role)]));
  const abilities = new Map(Array.from(room.participants(), ({ user, role }) => [user, byRole.get(role)]));
  const countCasl = (asked) => {
    let yes = 0;
    for (const { user, capability } of asked) if (abilities.get(user).can(capability, "Room")) yes++;
    return yes;
  };
  const asked = questions(10_000);
  const expected = countCasl(asked);
  return compare(
    answering("casl", asked, expected, countCasl),
    answering("ours", asked, expected, (list) => countOurs(room, list)),
  );
}
