import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { describeOutside, outsidePath } from "../../support/outside.js";
import { needsIn, REGISTRIES } from "./support.js";

const at = (path) => new URL(`../../../${path}`, import.meta.url);

const rows = readFileSync(at("spec-notes/capabilities.md"), "utf8")
  .split("\n")
  .filter((line) => /^\| `can\w+` +\| (0x| )/.test(line))
  .map((line) => {
    const [, name, current, early, enforcers, purpose] = line
      .split("|")
      .map((cell) => cell.replaceAll("`", "").trim());
    const values = { "room-policy": current, "app-components-00": early };
    return {
      name,
      values,
      isReserved: current.endsWith("reserved"),
      enforcers: enforcers.split(", "),
      purpose,
    };
  });
const enforcedBy = (enforcer) =>
  new Set(rows.filter((row) => row.enforcers.includes(enforcer)).map((row) => row.name));

test.each(Object.entries(REGISTRIES))(
  "the table has each capability of %s once, with its value",
  (profile, registry) => {
    const listed = rows
      .filter(({ values }) => values[profile])
      .map(({ name, values }) => [name, parseInt(values[profile])]);
    expect(listed.sort()).toEqual(Object.entries(registry).sort());
  },
);

test("each capability is enforced somewhere, or reserved", () => {
  for (const { name, enforcers, isReserved, purpose } of rows) {
    const known = [
      "authorize",
      "checkContent",
      "checkJoinCode",
      "checkDestroyRoom",
      "the bridge",
      ...(isReserved ? ["nothing"] : []),
    ];
    expect(known, name).toEqual(expect.arrayContaining(enforcers));
    expect(purpose, name).not.toBe("");
  }
});

test("the table gives checkContent exactly the capabilities that its actions are shown to need", () => {
  const needed = Object.keys(REGISTRIES).flatMap((profile) => needsIn(profile).flatMap(([, names]) => names));
  expect(enforcedBy("checkContent")).toEqual(new Set(needed));
});

test("the evaluator names each capability that the table gives to it", () => {
  const files = ["evaluate", "components"].flatMap((folder) =>
    readdirSync(at(`src/policy/${folder}`)).map((file) => `${folder}/${file}`),
  );
  const source = [...files, "profile.ts"]
    .map((file) => readFileSync(at(`src/policy/${file}`), "utf8"))
    .join("");
  expect([...enforcedBy("authorize")].filter((name) => !source.includes(`"${name}"`))).toEqual([]);
});

test("the hub and the bridge name no capability that the table says nothing enforces", () => {
  const source = ["hub", "bridge"]
    .flatMap((folder) =>
      readdirSync(at(`src/${folder}`), { recursive: true }).map((file) => `src/${folder}/${file}`),
    )
    .filter((file) => file.endsWith(".ts"))
    .map((file) => readFileSync(at(file), "utf8"))
    .join("");
  const named = (enforcer) => [...enforcedBy(enforcer)].filter((name) => source.includes(`"${name}"`));
  expect(named("nothing")).toEqual([]);
  expect(named("the bridge")).toEqual([...enforcedBy("the bridge")]);
});

const DRAFT = "specs/draft-ietf-mimi-room-policy.md";
describeOutside("the draft's registry", DRAFT, () => {
  test("has the table's names, values and reservations", () => {
    const registry = readFileSync(outsidePath(DRAFT), "utf8").matchAll(
      /^\| (0x\w+) \| (\w+)( \(reserved\))?/gm,
    );
    expect(
      rows
        .filter(({ values }) => values["room-policy"])
        .map(({ name, values }) => [name, values["room-policy"]]),
    ).toEqual(
      Array.from(registry, ([, value, name, reserved]) => [name, reserved ? `${value}, reserved` : value]),
    );
  });
});
