import { describe, expect, test } from "vitest";
import { abilitiesOf } from "../../src/analysis/views/abilities.js";
import { diffRooms } from "../../src/analysis/views/diff.js";
import { mermaidLines } from "../../src/analysis/views/mermaid.js";
import { roleIndexes, tryMove } from "./brute-force.js";
import { club, EARLY, everyMove, grant, roomOf } from "./support.js";

describe("the graph", () => {
  test("names who may make each move", () => {
    const lines = mermaidLines(roomOf(club((_, roles) => grant(roles[0], ["canOpenJoin"], { 0: [2] }))));
    expect(lines.slice(0, 3)).toEqual(["flowchart LR", '  outside(["outside"])', '  role1["banned (1)"]']);
    expect(lines).toContain('  outside -->|"itself and admin"| role2');
    expect(lines).toContain('  role2 -->|"itself, moderator and admin"| outside');
    expect(lines).toContain('  role3 -->|"admin"| role4');
  });

  test.each([
    'x"] --> y["',
    "a\nclick role2 call f()",
    "<img src=x>",
    "`b`",
    "%%{init}%%",
    "a|b;#9;",
    "\x1b[2J\u202e",
    "direction TB",
    { hex: "ff22" },
  ])("keeps the name %j inside its label", (name) => {
    const label = String.raw`"(?:[\w .,()-]|#\d+;)+"`;
    const line = new RegExp(String.raw`^  \w+(\[${label}\]| -->\|${label}\| \w+)$`);
    for (const each of mermaidLines(roomOf(club((_, roles) => (roles[4].name = name)))).slice(2)) {
      expect(each).toMatch(line);
      expect(each).not.toMatch(/direction\s/);
    }
  });

  test.each([
    ["1. one", "1#46; one"],
    ["- one", "#45; one"],
    ["__one__", "#95;#95;one_#95;"],
    ["    one", "#32;   one"],
    ["org_a-user, 2", "org_a-user, 2"],
  ])("keeps the name %j from being read as Markdown", (name, label) => {
    expect(mermaidLines(roomOf(club((_, roles) => (roles[4].name = name))))).toContain(
      `  role4["${label} (4)"]`,
    );
  });

  test("stays within Mermaid's limits with 64 roles, and says what it left out", () => {
    const lines = mermaidLines(
      roomOf(
        club((_, roles) => {
          for (let role = 5; role < 64; role++) roles[role] = {};
          roles[4].moves = everyMove(63);
        }),
      ),
    );
    expect(lines.filter((line) => line.includes("-->"))).toHaveLength(500);
    expect(lines.at(-1)).toBe(`  note["${64 * 63 - 500} more moves not drawn"]`);
  });
});

test.each(["room-policy", EARLY])("a user's moves in %s are those that the evaluator allows", (profile) => {
  const others = { null: "stranger", 1: "o1", 2: "o2", 3: "o3", 4: "o4" };
  const room = roomOf(club((sketch) => Object.assign(sketch.users, { o1: 1, o2: 2, o3: 3, o4: 4 }), profile));
  const places = [null, ...roleIndexes(room)];
  for (const user of ["alice", "mod", "bob", "mallory", "nobody"]) {
    const { moves, ownMoves, rewrites } = abilitiesOf(room, user);
    expect([...ownMoves.keys()]).toEqual(places.filter((to) => tryMove(room, user, user, to)));
    for (const from of places)
      expect(moves.find((move) => move.from.includes(from))?.to.filter((to) => to !== from) ?? []).toEqual(
        places.filter((to) => tryMove(room, user, others[from], to)),
      );
    expect(rewrites).toEqual(user === "alice" ? ["roles_list", "preauth_list"] : []);
  }
});

describe("a diff", () => {
  const after = (edit, profile) => diffRooms(roomOf(club(undefined, profile)), roomOf(club(edit, profile)));

  test("of a room with itself is empty", () => expect(after()).toEqual([]));

  test("gives a role's capabilities, moves and limits", () => {
    const differences = after((_, roles) =>
      Object.assign(roles[3], { can: ["canBan"], moves: { 2: [1] }, max: 5 }),
    );
    expect(differences).toMatchObject([{ role: 3, gains: ["canBan"], loses: { length: 6 } }]);
    expect(differences[0].changes).toEqual([
      "has a maximum_participants_constraint of 5, which was none",
      'may now move users from role 2 ("member") to role 1 ("banned")',
      "may no longer leave",
      'may no longer remove users in role 2 ("member")',
      'may no longer remove users in role 3 ("moderator")',
    ]);
  });

  test("shows what a role loses when only another has changed", () => {
    const differences = after((_, roles) => grant(roles[2], ["canDestroyRoom"]), EARLY);
    expect(differences.find(({ role }) => role === 3).changes).toContain(
      'may no longer remove users in role 2 ("member")',
    );
  });

  test("groups users by their move", () => {
    const differences = after((sketch) => (sketch.users = { alice: 4, mod: 2, mallory: 1, x: 3, y: 3 }));
    expect(differences.map(({ users, changes }) => `${users}: ${changes}`)).toEqual([
      'mod: moved from role 3 ("moderator") to role 2 ("member")',
      'x,y: added in role 3 ("moderator")',
      'bob: removed from role 2 ("member")',
      "x,y: more clients",
      "bob: fewer clients",
    ]);
    expect(differences[0]).toMatchObject({ gains: [], loses: ["canRemoveParticipant", "canKick"] });
  });

  test("covers preauthorizations, their order and the other components", () => {
    const room = (preauth, base) => roomOf({ ...club(), preauth, base });
    const [a, b] = [
      [2, "a"],
      [3, "b"],
    ];
    expect(diffRooms(room([a, b, [4]]), room([b, a], { max_users: 9 }))).toEqual([
      {
        subject: "preauth_list",
        changes: [
          'no longer preauthorizes everyone for role 4 ("admin")',
          "has its entries in another order, and the first match counts",
        ],
      },
      { subject: "base_room_policy", changes: ["max_users is 9, and was null"] },
    ]);
  });
});
