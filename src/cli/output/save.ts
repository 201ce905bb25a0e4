import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Json } from "../../tls/json.js";
import { Failure, messageOf } from "../failure.js";
import { isYamlName } from "../input/document.js";
import { fileLimit, pastLimit } from "../input/limits.js";
import { formatJson } from "./terminal.js";

/** Writes beside the target and renames, so that a reader, or a crash, finds the old file or the new one. */
function writeAtomically(path: string, text: string): void {
  const existing = fs.statSync(path, { throwIfNoEntry: false });
  // A device or a pipe must be written to, never replaced.
  if (existing && !existing.isFile()) return fs.writeFileSync(path, text);
  const target = existing ? fs.realpathSync(path) : path;
  const temporary = join(
    dirname(target),
    `.${basename(target).slice(0, 40)}.${process.pid}.${Date.now()}.tmp`,
  );
  const file = fs.openSync(temporary, "wx");
  try {
    try {
      if (existing) fs.fchmodSync(file, existing.mode);
      fs.writeFileSync(file, text);
      fs.fsyncSync(file);
    } finally {
      fs.closeSync(file);
    }
    fs.renameSync(temporary, target);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  }
}

/** Saves JSON, or YAML if the name asks for it. */
export async function saveDocument(path: string, value: Json): Promise<void> {
  if (path === "-") throw new Failure("--out needs a file, since standard output carries the verdict");
  const text = isYamlName(path)
    ? (await import("yaml")).stringify(value, { aliasDuplicateObjects: false })
    : formatJson(value);
  if (isYamlName(path) && text.length > fileLimit("yamlCharacters"))
    throw new Failure(`${path} could not be read back, being ${pastLimit("yamlCharacters")}; or write JSON`);
  try {
    writeAtomically(path, text);
  } catch (error) {
    throw new Failure(`cannot write ${path}: ${messageOf(error)}`);
  }
}
