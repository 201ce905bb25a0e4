import { describe, expect, test } from "vitest";
import { diffRooms } from "../../src/analysis/views/diff.js";
import { mermaidLines } from "../../src/analysis/views/mermaid.js";
import { analyze, authorize, createRoom, roomFromJson, roomToJson } from "../../src/index.js";

const ROLES = 4096;
const [MEMBER, OWNER, LAST] = [2, 4, ROLES - 1];
const move = (from, ...to) => ({ from_role_index: from, target_role_indexes: to });

/** A team for each role, which adds and removes its own members. */
function teams(edit = () => undefined) {
  const json = roomToJson(createRoom({ uri: "mimi://a.example/r/teams", owner: "alice" }));
  const { roles } = json.components.roles_list;
  for (let index = roles.length; index < ROLES; index++) {
    const authorized_role_changes = [move(0, index), move(index, 0)];
    roles.push({ ...roles[MEMBER], role_index: index, role_name: `team ${index}`, authorized_role_changes });
    json.components.participant_list.participants.push({ user: `user ${index}`, role_index: index });
  }
  edit(roles);
  return roomFromJson(json);
}

describe("with 4,096 roles", () => {
  const faulty = teams((roles) => roles[LAST].authorized_role_changes.push(move(0, OWNER)));

  test("the analysis ends within its bound, and finds a fault in the last", () => {
    const { findings, complete } = analyze(faulty);
    const errors = findings.filter(({ severity }) => severity === "error");
    expect(complete).toBe(true);
    expect(errors).toMatchObject([{ rule: "role_gain", role: LAST, witness: { length: 1 } }]);
    expect(authorize(faulty, errors[0].witness[0]).allowed).toBe(true);
  }, 120_000);

  test("a diff names the one change", () => {
    expect(diffRooms(teams(), faulty)).toMatchObject([
      { role: LAST, changes: ['may now add users in role 4 ("super_admin")'] },
    ]);
  }, 60_000);

  test("the graph fits Mermaid's limits, and has no arrow to a role that it left out", () => {
    const lines = mermaidLines(faulty);
    const text = lines.join("\n");
    const nodes = new Set(text.match(/role\d+(?=\[)/g));
    expect(text.length).toBeLessThan(50_000);
    expect(text).toContain("-->");
    expect(new Set(text.match(/role\d+/g))).toEqual(nodes);
    expect(lines.at(-1)).toContain(`${LAST - nodes.size} more roles and`);
  }, 60_000);
});
