import { expect, test } from "vitest";
import { cli, scratch } from "../support/cli.js";
import { club, grant, roomFile } from "./support.js";

const { file } = scratch();
const HOSTILE = "\x1b[2J\x9b\u202e";
const sound = file("sound.json", roomFile(club()));
const faulty = file(
  "faulty.json",
  roomFile(
    club((sketch, roles) => {
      grant(roles[3], ["canChangePreauthorizedUserList"]);
      roles[3].name = `mod${HOSTILE}`;
      sketch.users = { alice: 4, [HOSTILE]: 3 };
    }),
  ),
);

test("analyze exits 0 for a sound room, and says when it hit its bound", () => {
  expect(cli(["analyze", sound])).toMatchObject({ status: 0, stdout: "0 errors, 0 warnings.\n" });
  expect(cli(["analyze", sound, "--bound", "1"]).stdout).toContain("The search hit its bound");
});

test("analyze exits 1 for an error, whose witness validate accepts in order", () => {
  const { status, json } = cli(["analyze", faulty, "--json"]);
  expect([status, json()]).toMatchObject([
    1,
    { complete: true, findings: [{ code: "escalation", severity: "error" }] },
  ]);
  const next = file("next.json", "");
  const statuses = json().findings[0].witness.map(
    (update, at) =>
      cli(["validate", at === 0 ? faulty : next, file("update.json", update), "--out", next]).status,
  );
  expect(statuses).toEqual([0, 0]);
});

test.each([
  [["analyze", faulty], "Fix: Let only"],
  [["diff", sound, faulty], "gains  canChangePreauthorizedUserList"],
  [["show", faulty, "--graph"], "flowchart LR"],
  [["show", faulty, "--user", HOSTILE], "It may replace the preauth_list."],
])("output %# has no control character of a user's", (args, expected) => {
  const { stdout } = cli(args);
  expect(stdout).toContain(expected);
  expect(stdout.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u);
});

test("the views have a JSON form", () => {
  expect(cli(["show", sound, "--user", "bob", "--json"]).json()).toMatchObject({
    role: 2,
    own_moves: [{ to: null, needs: null }],
    moves: [],
  });
  expect(cli(["show", sound, "--graph", "--json"]).json().mermaid).toMatch(/^flowchart LR\n/);
  expect(cli(["diff", sound, sound, "--json"]).json()).toEqual({ differences: [] });
});

test.each([
  [["analyze", sound, "--bound", "0"], "--bound"],
  [["show", sound, "--graph", "--user", "bob"], "--graph"],
  [["diff", "-", "-"], "standard input"],
])("bad usage %# exits 2", (args, cause) =>
  expect(cli(args)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining(cause) }),
);
