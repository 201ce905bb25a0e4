import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createRoom, roomToJson } from "../../src/index.js";
import { BIN, cli, scratch } from "../support/cli.js";

const { folder, file } = scratch();
const roomWith = (...users) =>
  roomToJson(createRoom({ uri: "room", owner: "alice", participants: users.map((user) => ({ user })) }));
const ROOM = file("room.json", roomWith());
const UPDATE = file("update.json", { sender: { user: "alice" }, proposals: [] });

describe("progress", () => {
  const large = file("large.json", JSON.stringify(roomWith()) + " ".repeat(2 ** 20));
  const ERASE = "\r\x1b[K";
  // The options are those of util-linux's `script`.
  const onTerminal = (command) =>
    spawnSync("script", ["-qec", command, "/dev/null"], {
      encoding: "utf8",
      env: { ...process.env, TERM: "xterm", NO_COLOR: "1" },
    });

  test.skipIf(onTerminal("true").status !== 0).each([
    [["validate", large, UPDATE], "judging update 1 of 1", "allowed"],
    [["analyze", large], "analyzing: lock-out", "warning"],
    [["can", large, "alice", "canBann"], "checking", "mimi-policy: "],
  ])("shows on a terminal, and gives way to the output: %#", (args, status, output) => {
    const { stdout } = onTerminal([process.execPath, BIN, ...args].map((arg) => `'${arg}'`).join(" "));
    expect(stdout).toContain(ERASE + status);
    expect(stdout.split(ERASE).at(-1).slice(0, output.length)).toBe(output);
  });

  test("shows nowhere else", () => {
    const { stdout, stderr } = cli(["analyze", large]);
    expect(stderr).toBe("");
    expect(stdout).not.toContain(ERASE);
  });
});

test("a closed standard error does not change the exit status", async () => {
  const child = spawn(process.execPath, [BIN, "show", "-"]);
  child.stderr.destroy();
  await once(child.stderr, "close");
  child.stdin.end("{");
  expect((await once(child, "exit"))[0]).toBe(2);
});

describe("--out", () => {
  test("writes YAML that keeps every name, and is safe to show", () => {
    const spaces = ["  \n", " \n\t\n", "\n\n x\n ", "a\r\nb", `${" ".repeat(90)}${"a b\n ".repeat(30)}`];
    const room = roomWith(
      ...spaces,
      "\ufeffx",
      "\x7f\x85\u202e\u2028\uffff",
      "1e3",
      "~",
      Uint8Array.of(0, 1),
    );
    const out = join(folder, "out.yaml");
    expect(cli(["validate", file("names.json", room), UPDATE, "--out", out]).status).toBe(0);
    expect(cli(["show", out, "--json"]).json()).toEqual(room);
    expect(readFileSync(out, "utf8")).toMatch(/^[ -~\n]+$/);
  });

  test.each([
    ["fileBytes", "kept.json"],
    ["yamlCharacters", "kept.yaml"],
  ])("does not replace a room by one that is past %s", (limit, name) => {
    const text = JSON.stringify(roomWith());
    const path = file(name, text);
    const result = cli(["validate", path, UPDATE, "--out", path, "--limit", `${limit}=${text.length}`]);
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining("could not be read back") });
    expect(readFileSync(path, "utf8")).toBe(text);
  });
});

test.each([
  ["expected a room, found an update", ["validate", UPDATE, ROOM]],
  ["expected an update, found a room", ["validate", ROOM, ROOM]],
  ['did you mean "MLSMessage"', ["decode", "mlsmessage", ROOM]],
  ['"participants"', ["init", "--room", "r", "--owner", "a", "--with", "b", "--limit", "participants=1"]],
])("a mistake is named: %s", (message, args) => {
  expect(cli(args)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});

test("can says when the room file has no clients", () => {
  const bare = file("bare.json", { ...roomWith(), clients: undefined });
  expect(cli(["can", bare, "alice", "canBan"]).stdout).toContain('no "clients"');
});
