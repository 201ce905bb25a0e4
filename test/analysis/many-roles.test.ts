import { describe, expect, test } from "vitest";
import { abilitiesOf } from "../../src/analysis/views/abilities.js";
import { diffRooms } from "../../src/analysis/views/diff.js";
import { mermaidLines } from "../../src/analysis/views/mermaid.js";
import { analyze, authorize, createRoom, roomFromJson, roomToJson } from "../../src/index.js";
import { EARLY, roomOf } from "./support.js";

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

describe(`with 4,096 roles in ${EARLY}`, () => {
  const PEERS = ["canAddParticipant", "canRemoveParticipant", "canRemoveSelf"];
  const POWERS = [...PEERS, "canChangeUserRole", "canUnBan", "canKick", "canGrantVoice", "canRevokeVoice"];
  const MORE = [
    "canAcceptKnock",
    "canDestroyRoom",
    "canCreateJoinLink",
    "canChangeRoomAvatar",
    "canDeleteAnyMessage",
  ];

  /** An owner in role 0, and one user in each other role. */
  function crowd(roleAt) {
    const roles = Array.from({ length: ROLES }, (_, at) => roleAt(at));
    roles[0] = { can: [...POWERS, ...MORE, "canChangeOtherPolicyAttribute"], min: 1 };
    const users = Object.fromEntries(roles.map((_, at) => [`user ${at}`, at]));
    return roomOf({ profile: EARLY, roles: { ...roles }, users, idle: [] });
  }
  const team = (at) => (at % 8 === 1 ? { name: "banned" } : { can: PEERS });
  const sound = crowd(team);
  const faulty = crowd((at) =>
    at === LAST ? { can: [...PEERS, "canChangeOtherPolicyAttribute"] } : team(at),
  );

  test("the analysis ends within its bound, and finds a fault in the last", () => {
    expect(analyze(sound)).toMatchObject({ complete: true, findings: [] });
    const { findings, complete } = analyze(
      crowd((at) => (at === LAST ? { name: "banned", can: ["canRemoveSelf", "canUnBan"] } : team(at))),
    );
    expect(complete).toBe(true);
    expect(findings).toMatchObject([{ rule: "banned_leaves", role: LAST, witness: { length: 1 } }]);
  }, 120_000);

  test("a user's moves take as many entries as there are roles, not as there are pairs", () => {
    const { moves } = abilitiesOf(sound, "user 0");
    const targets = (from) => moves.find((move) => move.from.includes(from)).to;
    expect([targets(null).length, targets(LAST).length]).toEqual([ROLES, ROLES + 1]);
    expect(moves.flatMap(({ from, to }) => [...from, ...to]).length).toBeLessThan(5 * ROLES);
  });

  test("a diff says what the last role gains, and that its peers can no longer reach it", () => {
    const differences = diffRooms(sound, faulty);
    expect(differences.at(-1)).toMatchObject({ role: LAST, gains: ["canChangeOtherPolicyAttribute"] });
    expect(differences[0].changes).toContain(`may no longer add users in role ${LAST} ("r${LAST}")`);
  }, 60_000);

  test("the graph counts every move that it leaves out", () => {
    const lines = mermaidLines(sound);
    const drawn = lines.filter((line) => line.includes("-->")).length;
    expect(lines.at(-1)).toContain(` ${ROLES * (ROLES + 1) - drawn} more moves not drawn`);
  }, 60_000);

  test("300 different sets of powers can be drawn and compared, and 4,096 are refused", () => {
    const powers = [...POWERS, ...MORE].filter((name) => name !== "canRemoveSelf");
    const varied = (sets) => crowd((at) => ({ can: powers.filter((_, bit) => ((at % sets) >> bit) & 1) }));
    const room = varied(300);
    expect([mermaidLines(room)[0], diffRooms(room, room)]).toEqual(["flowchart LR", []]);
    expect(() => abilitiesOf(varied(ROLES), "user 0")).toThrow("too many different roles");
  }, 60_000);
});
