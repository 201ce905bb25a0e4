import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { BIN, projectPath, scratch } from "../support/cli.js";

// A folder in which the package is installed, as far as Node and npx can tell.
const { folder, file } = scratch();
mkdirSync(join(folder, "node_modules/.bin"), { recursive: true });
symlinkSync(projectPath(""), join(folder, "node_modules/mimi-policy"));
symlinkSync(BIN, join(folder, "node_modules/.bin/mimi-policy"));
symlinkSync(projectPath("vectors"), join(folder, "vectors"));
file("package.json", { private: true });

const read = (page) => readFileSync(projectPath(page), "utf8");
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, "gm"))].map(([, code], at) => [
    page,
    at,
    code,
  ]);
const run = (command, ...args) =>
  execFileSync(command, args, { cwd: folder, encoding: "utf8", env: { ...process.env, FORCE_COLOR: "0" } });

test.each(
  ["README.md", "spec-notes/library.md", "spec-notes/federation.md"].flatMap((page) => blocks(page, "js")),
)("%s: program %i prints what its comments say", (_, __, code) => {
  const promised = [...code.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, line]) => `${line}\n`);
  expect(promised).not.toEqual([]);
  expect(run(process.execPath, file("example.mjs", code))).toBe(promised.join(""));
});

test.each(blocks("README.md", "sh").filter(([, , code]) => code.includes("mimi-policy validate")))(
  "%s: commands %i work",
  (_, __, code) => {
    expect(
      run("bash", "-euc", code.replace("npm ci && ", "").replaceAll("npx ", "node_modules/.bin/")),
    ).toMatch(/^allowed/m);
  },
);

const pages = readdirSync(projectPath("spec-notes"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `spec-notes/${name}`);

test.each(["README.md", ...pages])("%s links only to files that exist", (page) => {
  const links = [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, link]) => link);
  expect(links.filter((link) => !existsSync(join(dirname(projectPath(page)), link)))).toEqual([]);
});
