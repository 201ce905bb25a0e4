import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

export const projectPath = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** The built command line: `npm test` builds it first. */
export const BIN = projectPath("dist/bin/mimi-policy.js");

export function cli(args, options = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [BIN, ...args], {
    encoding: "utf8",
    maxBuffer: 2 ** 30,
    ...options,
  });
  return { status, stdout, stderr, json: () => JSON.parse(stdout) };
}

/** A folder that lasts as long as the test file. `file` writes text, bytes or JSON there, and gives the path. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "mimi-policy-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const file = (name, content) => {
    const isRaw = typeof content === "string" || content instanceof Uint8Array;
    writeFileSync(join(folder, name), isRaw ? content : JSON.stringify(content, null, 2));
    return join(folder, name);
  };
  return { folder, file };
}
