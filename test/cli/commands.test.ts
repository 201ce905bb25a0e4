import { chmodSync, existsSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { cli, projectPath, scratch } from "../support/cli.js";

const { folder, file } = scratch();
const [ALICE, BOB, CATHY] = [
  "mimi://a.example/u/alice",
  "mimi://b.example/u/bob",
  "mimi://c.example/u/cathy",
];
const [ROOM, ALLOWED, DENIED] = ["room", "add-cathy", "bob-adds-cathy"].map((name) =>
  projectPath(`vectors/examples/${name}.json`),
);
const roomText = readFileSync(ROOM, "utf8");

describe("validate", () => {
  test("gives the dictionary and the changes", () => {
    const result = cli(["validate", ROOM, ALLOWED, "--json"]);
    expect(result.status).toBe(0);
    expect(result.json().changes).toEqual([
      { type: "participant_added", proposal: 0, actor: ALICE, user: CATHY, role: 2 },
      { type: "client_added", proposal: 1, actor: ALICE, user: CATHY, leaf: 2 },
    ]);
    expect(cli(["can", "-", CATHY, "canSendMessage"], { input: result.json().dictionary }).status).toBe(0);
  });

  test("writes nothing on a denial", () => {
    const result = cli(["validate", ROOM, DENIED, "--json", "--out", join(folder, "never.json")]);
    expect([result.status, existsSync(join(folder, "never.json"))]).toEqual([1, false]);
    expect(result.json().violations[0]).toMatchObject({
      reason: "missing_capability",
      capability: "canAddParticipant",
      actor: BOB,
      role: 2,
    });
  });

  test("replaces its input through a link, keeping the mode and leaving nothing behind", () => {
    const target = file("private.json", roomText);
    const link = join(folder, "link.json");
    chmodSync(target, 0o600);
    symlinkSync(target, link);
    expect(cli(["validate", link, ALLOWED, "--out", link]).status).toBe(0);
    expect([lstatSync(link).isSymbolicLink(), statSync(target).mode & 0o777]).toEqual([true, 0o600]);
    expect(cli(["validate", target, ALLOWED]).stdout).toContain("already_participant");
    expect(readdirSync(folder).filter((name) => name.endsWith(".tmp"))).toEqual([]);
  });

  test("keeps an unknown component, also in YAML", () => {
    const { dictionary } = cli([
      "validate",
      ROOM,
      file("none.json", { sender: { user: BOB }, proposals: [] }),
      "--json",
    ]).json();
    const value = cli(["decode", "AppDataDictionary", "-"], { input: dictionary }).json();
    value.component_data.push({ component_id: 0x9000, data: "private" });
    const extended = cli(["encode", "AppDataDictionary", "-"], { input: JSON.stringify(value) }).stdout;
    const out = join(folder, "next.yaml");
    expect(cli(["validate", "-", ALLOWED, "--out", out], { input: extended }).stdout).toContain(
      'has no "clients"',
    );
    expect(cli(["show", out]).stdout).toMatch(/0x9000 +7 bytes/);
  });

  test("stops at the first denial among several updates", () => {
    const { status, stdout } = cli(["validate", ROOM, ALLOWED, DENIED, ALLOWED]);
    expect([status, stdout]).toEqual([1, expect.stringContaining(`denied (${DENIED})`)]);
  });

  test("gives no verdict if the next room cannot be written", () => {
    const result = cli(["validate", ROOM, ALLOWED, "--out", join(folder, "absent", "room.json")]);
    expect(result).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining("no such file or folder"),
    });
  });
});

test.each(["room-policy", "app-components-00"])(
  "init, propose and validate make a room's history in %s",
  (profile) => {
    const room = file(
      `${profile}.json`,
      cli(["init", "--room", "mimi://a.example/r/x", "--owner", ALICE, "--profile", profile]).stdout,
    );
    const step = (...args) =>
      cli(["validate", room, "-", "--out", room], { input: cli(["propose", room, "--as", ...args]).stdout })
        .status;
    expect(
      step(
        ALICE,
        "--add",
        `${BOB}?a=b=ordinary_user`,
        "--add",
        "hex:ff=3",
        "--add-client",
        `${BOB}?a=b`,
        "--name",
        "Club",
      ),
    ).toBe(0);
    expect(step(`${BOB}?a=b`, "--ban", ALICE)).toBe(1);
    expect(step("hex:ff", "--ban", `${BOB}?a=b`)).toBe(0);
    expect(cli(["show", room]).stdout).toMatch(/name +Club[^]*bob\?a=b +banned\n +2 +hex:ff +group_admin\n/);
  },
);

test("decode tells bytes that do not decode from a file that cannot be read", () => {
  const decode = (input, ...args) => cli(["decode", "ParticipantListData", "-", ...args], { input });
  expect(decode(Buffer.from("06016100000002", "hex")).json()).toEqual({
    participants: [{ user: "a", role_index: 2 }],
  });
  expect(decode("03016100")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("at byte 3, in participants[0].role_index"),
  });
  expect(decode("03016100", "--json").json().error).toMatchObject({
    offset: 3,
    path: "participants[0].role_index",
  });
  expect(decode("06\n01z1")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("standard input:2:3:"),
  });
});

test("decode --explain looks inside a proposal", () => {
  const { stdout } = cli(["decode", "AppDataUpdate", "-", "--explain"], {
    input: "00220109000006016100000005",
  });
  expect(stdout).toMatch(/9-12 +00000005 +participant_list.addedParticipants\[0\].role_index +5\n/);
});

test("vectors shows expected beside actual, skips only an unknown kind, and fails if nothing passed", () => {
  const vector = {
    kind: "codec",
    name: "good",
    type: "ParticipantListData",
    hex: "06016100000002",
    valid: true,
  };
  const value = (role_index) => ({ participants: [{ user: "a", role_index }] });
  const unknown = { kind: "future", name: "unknown" };
  const path = file("vectors.json", [
    { ...vector, value: value(2) },
    { ...vector, name: "bad", value: value(3) },
    unknown,
    { name: "kindless" },
  ]);
  const result = cli(["vectors", path, "--json"]);
  expect([result.status, result.json()]).toMatchObject([1, { passed: 1, failed: 2, skipped: 1 }]);
  expect(result.json().results[1].detail).toBe("value.participants[0].role_index\nexpected: 3\nactual:   2");
  expect(cli(["vectors", file("unknown.json", [unknown])]).status).toBe(1);
  expect(cli(["vectors"], { cwd: folder })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^\d+ passed, 0 failed, 0 skipped\n$/),
  });
});

test("users' text puts no control character on the terminal", () => {
  const nasty = "\x1b[2J\x9b\r\n\u202e";
  const room = file(
    "nasty.json",
    cli(["init", "--room", nasty, "--owner", nasty, "--name", "\x9b\x7f\u202e"]).stdout,
  );
  const update = file("nasty-update.json", {
    sender: { user: `${nasty}!` },
    proposals: [{ type: "reinit" }],
  });
  const runs = [
    ["show", room],
    ["show", room, "--json"],
    ["validate", room, update],
    ["can", room, nasty, nasty],
    ["show", nasty],
    [`--${nasty}`],
  ];
  for (const { stdout, stderr } of runs.map((args) => cli(args))) {
    expect(stdout + stderr).toContain("\\u009b");
    expect(stdout + stderr).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
  }
});

test("each command's help has an example, and bad usage is status 2", () => {
  const names = [...cli(["--help"]).stdout.matchAll(/^ {2}([a-z]+) \[options\]/gm)].map(([, name]) => name);
  expect(names).toEqual(
    expect.arrayContaining(["validate", "propose", "init", "show", "can", "encode", "decode", "vectors"]),
  );
  for (const name of names)
    expect(cli([name, "--help"])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`Example:\n  mimi-policy ${name} `),
    });
  for (const args of [
    [],
    ["valdate"],
    ["validate", ROOM],
    ["propose", ROOM, "--as", ALICE],
    ["validate", "-", "-"],
  ])
    expect(cli(args, { input: roomText })).toMatchObject({ status: 2, stdout: "" });
});
