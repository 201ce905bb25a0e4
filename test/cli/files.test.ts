import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { roomFromJson } from "../../src/index.js";
import { cli, projectPath, scratch } from "../support/cli.js";

const { folder, file } = scratch();
const json = readFileSync(projectPath("vectors/examples/room.json"), "utf8");
const yaml = readFileSync(projectPath("vectors/examples/room.yaml"), "utf8");
const dictionary = Buffer.from(roomFromJson(JSON.parse(json)).dictionary());
const hex = dictionary.toString("hex");
const utf16 = (text) => Buffer.from(text, "utf16le");

describe("a room reads the same from", () => {
  test.each([
    ["a byte-order mark", "a.json", `\ufeff${json}`],
    ["UTF-16", "a.json", utf16(`\ufeff${json}`)],
    ["big-endian UTF-16 without a mark", "a.json", utf16(json).swap16()],
    ["CRLF", "a.json", json.replaceAll("\n", "\r\n")],
    [
      "comments and trailing commas",
      "a.json",
      `// a room\n${json.replace('"leaf": 0', '/* first */ "leaf": 0').replace(/\n}\n$/, ",}")}`,
    ],
    ["YAML", "a.yaml", yaml],
    [
      "YAML under another name, in UTF-16 with CRLF",
      "a.txt",
      utf16(`\ufeff${yaml.replaceAll("\n", "\r\n")}`),
    ],
    ["YAML with unquoted hex", "a.yml", `dictionary: 0x${hex}`],
    ["upper-case hex in groups and lines", "a.hex", hex.toUpperCase().replace(/.{8}/g, "0x$& \r\n")],
    ["hex in UTF-16", "a.hex", utf16(`\ufeff${hex}\r\n`)],
    ["the dictionary's bytes", "a.bin", dictionary],
  ])("%s", (_, name, content) => {
    expect(cli(["show", file(name, content), "--json"]).json().components).toEqual(
      JSON.parse(json).components,
    );
  });
});

test("YAML does not turn hex into a number", () => {
  expect(cli(["encode", "UserRolePair", "-"], { input: "user: {hex: 0012e3}\nrole_index: 2" }).stdout).toBe(
    "030012e300000002\n",
  );
});

const bomb = Array.from(
  { length: 30 },
  (_, at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}, *a${at}]`,
).join("\n");

describe("one line names the place and the cause of", () => {
  test.each([
    [
      "a misspelled field",
      "a.json",
      json.replace('"room_name"', '"room_nmae"'),
      /a.json:6:7: .*did you mean "room_name"/,
    ],
    [
      "a misspelled capability",
      "a.yaml",
      yaml.replace("- canKick", "- canKik"),
      /a.yaml:\d+:13: .*roles\[2\].role_capabilities\[7\]: .*"canKick"/,
    ],
    [
      "a misspelled component",
      "a.json",
      json.replace("roles_list", "role_list"),
      /did you mean "roles_list"/,
    ],
    [
      "JSON in a code fence",
      "a.json",
      `\`\`\`json\n${json}\`\`\`\n`,
      /a.json:1:1: ``` is a Markdown code fence/,
    ],
    [
      "YAML in a fence of tildes",
      "a.yaml",
      `\n  ~~~\n${yaml}~~~\n`,
      /a.yaml:2:3: ~~~ is a Markdown code fence/,
    ],
    ["hex in a code fence", "a.hex", `\`\`\`\n${hex}\n\`\`\``, /a.hex:1:1: ``` is a Markdown/],
    [
      "a fence after a sentence",
      "a.txt",
      `A room:\r\n\r\n\`\`\`\r\n${json}\`\`\``,
      /a.txt:3:1: ``` is a Markdown/,
    ],
    ["a closing fence left behind", "a.json", "{}\n```", /a.json:2:1: ``` is a Markdown/],
    [
      "a fault beside a fence that is data",
      "a.yaml",
      "profle: |\n  ```\n",
      /a.yaml:1:1: .*did you mean "profile"/,
    ],
    ["a no-break space after a key", "a.yaml", "profile:\u00a0x\nclients: []", /a.yaml:1:9: .*no-break/],
    [
      "a repeated key",
      "a.json",
      '{"profile": 1,\n "profile": 2}',
      /a.json:2:2: the key "profile" is repeated/,
    ],
    ["a repeated key in YAML", "a.yaml", `${yaml}clients: []`, /the key "clients" is repeated/],
    ["__proto__", "a.json", '{"__proto__": {}}', /unknown field "__proto__"/],
    [
      "a repeated leaf",
      "a.json",
      json.replace('"leaf": 1', '"leaf": 0'),
      /clients\[1\].leaf: leaf 0 is listed twice/,
    ],
    [
      "a repeated user",
      "a.yaml",
      yaml.replace("b.example/u/bob", "a.example/u/alice"),
      /participants\[1\]: .* is listed twice/,
    ],
    [
      "an undefined role",
      "a.yaml",
      yaml.replace("role_index: 2 }", "role_index: 9 }"),
      /role 9 is not defined/,
    ],
    ["a cut-off file", "a.json", json.slice(0, 60), /a.json:\d+:\d+: invalid JSON/],
    ["cut-off hex", "a.hex", hex.slice(0, -2), /a.hex: at byte 0, in component_data: the length claims/],
    [
      "a legacy code page",
      "a.json",
      Buffer.from(json.replace("Clubhouse", "Café"), "latin1"),
      /a.json:6:24: .*save it as UTF-8/,
    ],
    ["an empty file", "a.json", "\n", /the file is empty/],
    ["deep JSON", "a.json", "[".repeat(100_000), /limit "nesting"/],
    ["deep YAML", "a.yaml", `a: ${"[".repeat(100_000)}`, /nesting/],
    ["an alias bomb", "a.yaml", `a0: &a0 x\n${bomb}`, /limit "aliasCharacters"/],
    ["an alias to itself", "a.yaml", "a: &a [*a]", /no finished anchor/],
    ["two YAML documents", "a.yaml", `${yaml}---\n${yaml}`, /more than one YAML document/],
  ])("%s", (_, name, content, message) => {
    const { status, stdout, stderr } = cli(["show", file(name, content)]);
    expect([status, stdout, stderr.split("\n").length]).toEqual([2, "", 2]);
    expect(stderr).toMatch(message);
  });

  test("a folder", () => {
    expect(cli(["show", folder])).toMatchObject({
      status: 2,
      stderr: `mimi-policy: cannot read ${folder}: it is a folder\n`,
    });
  });

  test("an update that cannot be encoded", () => {
    const update = { changedRoleParticipants: [], removedIndices: [-1], addedParticipants: [] };
    const path = file("u.json", {
      sender: { user: "a" },
      proposals: [{ type: "app_data_update", component: "participant_list", update }],
    });
    expect(cli(["validate", file("r.json", json), path])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(
        /u.json:12:11: proposals\[0\].update.removedIndices\[0\]: expected a whole number/,
      ),
    });
  });
});
